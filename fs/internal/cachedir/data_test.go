package cachedir_test

import (
	"bytes"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/store"
)

func TestSparseFiles(t *testing.T) {
	m := mount(t, store.Config{Size: 8 * miB})
	const far = 100 << 30
	file := open(t, m.Path("sparse"), os.O_CREATE|os.O_RDWR)
	_, err := file.WriteAt(pattern(1, 64*kiB), far)
	must(t, errors.Join(err, file.Truncate(2*far)))
	must(t, unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, far+16*kiB, 16*kiB))
	if s := stat(t, m.Path("sparse")); s.Size != 2*far || s.Blocks*512 != 48*kiB || usedBytes(t, m.Dir) != 48*kiB {
		t.Errorf("size %d in %d blocks", s.Size, s.Blocks)
	}
	at := int64(0)
	for i, want := range []int64{far, far + 16*kiB, far + 32*kiB, far + 64*kiB} {
		if at, err = file.Seek(at, []int{unix.SEEK_DATA, unix.SEEK_HOLE}[i%2]); at != want {
			t.Fatalf("seek %d gives %d, %v; want %d", i, at, err, want)
		}
	}
	_, err = file.Seek(at, unix.SEEK_DATA)
	wantErr(t, "seeking data in the last hole", err, unix.ENXIO)
	wantErr(t, "growing past the limit", file.Truncate(int64(store.MaxFileSize)+1), unix.EFBIG)
	_, err = file.WriteAt([]byte("x"), 1<<62)
	wantErr(t, "writing past the limit", err, unix.EFBIG)
}

func TestFallocateSetsSpaceAside(t *testing.T) {
	m := mount(t, store.Config{Size: 8 * miB, NoEvict: true})
	file := open(t, m.Path("reserved"), os.O_CREATE|os.O_RDWR)
	wantErr(t, "allocating more than the cache", unix.Fallocate(int(file.Fd()), 0, 0, 9*miB), unix.ENOSPC)
	must(t, unix.Fallocate(int(file.Fd()), 0, 0, 6*miB))
	wantErr(t, "writing into the promised space", os.WriteFile(m.Path("other"), make([]byte, 3*miB), 0o644), unix.ENOSPC)
	_, err := file.Write(pattern(1, 6*miB))
	must(t, err)
	wantContent(t, m.Path("reserved"), pattern(1, 6*miB))
}

func TestSharedMmap(t *testing.T) {
	d := mounttest.NewDaemon(t, 8*miB)
	d.Start()
	want := pattern(1, miB+100)
	file := open(t, d.Dir+"/mapped", os.O_CREATE|os.O_RDWR|unix.O_DIRECT)
	must(t, file.Truncate(int64(len(want))))
	memory, err := unix.Mmap(int(file.Fd()), 0, len(want), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	must(t, errors.Join(err, file.Close()))
	copy(memory, want)
	wantContent(t, d.Dir+"/mapped", want)

	// The mapping keeps the mount busy, and the unmount has to flush its dirty pages.
	want = pattern(2, len(want))
	copy(memory, want)
	d.Stop()
	must(t, unix.Munmap(memory))
	d.Start()
	wantContent(t, d.Dir+"/mapped", want)
}

func TestMappingSeesEachWrite(t *testing.T) {
	d := mounttest.NewDaemon(t, 8*miB)
	d.Start()
	file := open(t, d.Dir+"/file", os.O_CREATE|os.O_RDWR)
	must(t, file.Truncate(4096))
	memory, err := unix.Mmap(int(file.Fd()), 0, 4096, unix.PROT_READ, unix.MAP_SHARED)
	must(t, err)
	var done atomic.Bool
	var faults sync.WaitGroup
	faults.Go(func() {
		for !done.Load() {
			_ = unix.Madvise(memory, unix.MADV_POPULATE_READ)
		}
	})
	for i := 0; i < bulk(1000, 100) && !t.Failed(); i++ {
		want := pattern(i, 8)
		if _, err := file.WriteAt(want, 0); err != nil || !bytes.Equal(memory[:8], want) {
			t.Errorf("write %d of %x (%v) shows as %x", i, want, err, memory[:8])
		}
	}
	done.Store(true)
	faults.Wait()
	must(t, unix.Munmap(memory))
}

func TestZeroRange(t *testing.T) {
	m := mount(t, store.Config{})
	want := pattern(1, 20_000)
	write(t, m.Path("file"), want)
	file := open(t, m.Path("file"), os.O_RDWR)
	must(t, unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_ZERO_RANGE, 5000, 25_000))
	wantErr(t, "collapsing a range", unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_COLLAPSE_RANGE, 0, 4096), unix.ENOTSUP)
	wantContent(t, m.Path("file"), append(want[:5000], make([]byte, 25_000)...))
}
