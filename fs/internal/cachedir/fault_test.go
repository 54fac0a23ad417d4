package cachedir_test

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ebbfs/fs"
	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/store"
)

func TestFlippedByteGivesEIO(t *testing.T) {
	m := mount(t, store.Config{Size: 4 * miB})
	m.Damaged = true
	data := pattern(1, 100*kiB)
	write(t, m.Path("spoilt"), data)
	write(t, m.Path("sound"), pattern(2, 100*kiB))
	m.Unmount()
	image, err := os.ReadFile(m.Config.Dir + "/nand.img")
	must(t, err)
	image[bytes.Index(image, data[50*kiB:][:64])] ^= 1
	write(t, m.Config.Dir+"/nand.img", image)

	if report, err := fs.Check(m.Config.Dir); err != nil || len(report.Problems) != 1 || !strings.HasPrefix(report.Problems[0], `"spoilt": `) {
		t.Errorf("Check: %q, %v", report.Problems, err)
	}
	m.Mount()
	for range 2 {
		_, err = os.ReadFile(m.Path("spoilt"))
		wantErr(t, "reading it", err, unix.EIO)
	}
	if !strings.Contains(m.Log.String(), "path=spoilt") {
		t.Error("the log does not name the file")
	}
	wantContent(t, m.Path("sound"), pattern(2, 100*kiB))
	write(t, m.Path("spoilt"), data)
	wantContent(t, m.Path("spoilt"), data)
}

func TestFullHostDiskFailsWritesAndLosesNothing(t *testing.T) {
	disk, enlarge := mounttest.SmallDisk(t)
	m := mount(t, store.Config{Dir: disk + "/cache", Size: 16 * miB})
	write(t, m.Path("earlier"), pattern(1, miB+1))
	wantErr(t, "a write", os.WriteFile(m.Path("later"), pattern(2, 6*miB), 0o644), unix.ENOSPC)
	if !strings.Contains(m.Log.String(), "no space left") {
		t.Error("the log does not say why")
	}
	wantContent(t, m.Path("earlier"), pattern(1, miB+1))

	enlarge()
	write(t, m.Path("later"), pattern(2, 6*miB))
	m.Remount()
	wantContent(t, m.Path("earlier"), pattern(1, miB+1))
	wantContent(t, m.Path("later"), pattern(2, 6*miB))
}

func TestWornOutDeviceFailsWritesAndStillReads(t *testing.T) {
	heavy(t)
	m := mount(t, store.Config{Size: 4 * miB, Profile: mlcWith(t, "reference_wear", "0.5")})
	write(t, m.Path("kept"), pattern(1, 100*kiB))
	must(t, setXattr(m.Path("kept"), "user.ebbfs.pinned", "1"))
	file, data := open(t, m.Path("worn"), os.O_CREATE|os.O_WRONLY), pattern(2, miB)
	var err error
	for passes := 0; err == nil && passes < 500; passes++ {
		_, err = file.WriteAt(data, 0)
	}
	if !errors.Is(err, unix.EIO) || !strings.Contains(m.Log.String(), "worn out") {
		t.Fatalf("the last write gives %v, and the log must say why", err)
	}
	file.Close()
	// A short write waits in memory. Its loss is its own file's error, and no other's.
	short := open(t, m.Path("short"), os.O_CREATE|os.O_WRONLY)
	_, err = short.WriteString("late")
	must(t, err)
	again := open(t, m.Path("short"), os.O_RDONLY)
	wantErr(t, "its fsync", errors.Join(again.Sync(), again.Close()), unix.EIO)
	wantErr(t, "its close", short.Close(), unix.EIO)
	kept := open(t, m.Path("kept"), os.O_RDONLY)
	must(t, errors.Join(kept.Sync(), kept.Close()))
	m.Remount()
	wantContent(t, m.Path("kept"), pattern(1, 100*kiB))
	must(t, os.Remove(m.Path("worn")))
}

func TestACacheOnAFullDiskStillMountsAndReads(t *testing.T) {
	disk, enlarge := mounttest.SmallDisk(t)
	m := mount(t, store.Config{Dir: disk + "/cache", Size: 4 * miB})
	write(t, m.Path("earlier"), pattern(1, miB))
	m.Unmount()
	wantErr(t, "filling the disk", os.WriteFile(disk+"/filler", make([]byte, 3*miB), 0o644), unix.ENOSPC)
	m.Mount()
	wantContent(t, m.Path("earlier"), pattern(1, miB))
	enlarge()
}
