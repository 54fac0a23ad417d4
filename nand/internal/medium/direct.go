package medium

import (
	"fmt"
	"os"
	"sync"
	"unsafe"

	"github.com/ncw/directio"
)

const bounceSize = 1 << 20

// bounce holds aligned buffers that stand in for callers' unaligned ones.
var bounce = sync.Pool{New: func() any { return (*[bounceSize]byte)(directio.AlignedBlock(bounceSize)) }}

type directFile struct{ file *os.File }

// UseDirectIO makes Payload bypass the host's page cache. After an error the
// file works as before.
func (f *File) UseDirectIO(readOnly bool) error {
	mode := os.O_RDWR
	if readOnly {
		mode = os.O_RDONLY
	}
	file, err := directio.OpenFile(f.Name(), mode, 0)
	if err == nil {
		// Some hosts accept the flag and then refuse the I/O.
		if _, err = file.ReadAt(directio.AlignedBlock(directio.BlockSize), 0); err == nil {
			f.direct = &directFile{file}
			return nil
		}
		_ = file.Close() // nothing was written
	}
	return fmt.Errorf("the host refuses direct I/O: %w", err)
}

func aligned(p []byte) bool {
	return uintptr(unsafe.Pointer(unsafe.SliceData(p)))%directio.AlignSize == 0
}

func (d *directFile) ReadAt(p []byte, offset int64) (done int, err error) {
	if aligned(p) {
		return d.file.ReadAt(p, offset)
	}
	buffer := bounce.Get().(*[bounceSize]byte)
	defer bounce.Put(buffer)
	for done < len(p) && err == nil {
		var n int
		n, err = d.file.ReadAt(buffer[:min(len(p)-done, bounceSize)], offset+int64(done))
		done += copy(p[done:], buffer[:n])
	}
	return done, err
}

func (d *directFile) WriteAt(p []byte, offset int64) (done int, err error) {
	if aligned(p) {
		return d.file.WriteAt(p, offset)
	}
	buffer := bounce.Get().(*[bounceSize]byte)
	defer bounce.Put(buffer)
	for done < len(p) && err == nil {
		var n int
		n, err = d.file.WriteAt(buffer[:copy(buffer[:], p[done:])], offset+int64(done))
		done += n
	}
	return done, err
}
