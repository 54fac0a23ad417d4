package mounttest

import (
	"testing"

	"golang.org/x/sys/unix"
)

// SmallDisk returns a folder on a file system of 3 MiB, and a function that
// makes that 64 MiB. Without root's rights it skips the test.
func SmallDisk(t testing.TB) (dir string, enlarge func()) {
	t.Helper()
	dir = t.TempDir()
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=3m"); err != nil {
		t.Skipf("cannot mount a tmpfs: %v", err)
	}
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Cleanup(func() { check(unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir, func() { check(unix.Mount("", dir, "", unix.MS_REMOUNT, "size=64m")) }
}
