package kernel_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"ebbfs/fs"
	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/store"
	"ebbfs/testdata/need"
)

const nobody = 65534

// inOwnNamespace runs the test again in a private mount namespace with an empty
// /dev of its own, and reports whether this is that second run.
func inOwnNamespace(t *testing.T) bool {
	const marker = "KERNEL_TEST_NAMESPACE"
	if os.Getenv(marker) != "" {
		// Copies of other tests' mounts would keep their servers waiting.
		inherited, err := mountinfo.GetMounts(mountinfo.FSTypeFilter("fuse.ebbfs"))
		must(t, err)
		for _, mount := range inherited {
			_ = unix.Unmount(mount.Mountpoint, unix.MNT_DETACH)
		}
		must(t, unix.Mount("tmpfs", "/dev", "tmpfs", 0, "mode=755"))
		makeDevice(t, "/dev/null", 1, 3, 0o666)
		return true
	}
	mounttest.NeedFUSE(t)
	t.Parallel()
	child := exec.Command("/proc/self/exe", "-test.run=^"+t.Name()+"$", "-test.v")
	child.Env = append(os.Environ(), marker+"=1", "TMPDIR=/tmp")
	child.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	output, err := child.CombinedOutput()
	if errors.Is(err, syscall.EPERM) {
		t.Skip("only root can make a mount namespace; the other tests mount as this user")
	}
	if err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()+" ") {
		t.Errorf("%v\n%s", err, output)
	}
	return false
}

func makeDevice(t *testing.T, path string, major, minor uint32, mode os.FileMode) {
	must(t, unix.Mknod(path, unix.S_IFCHR, int(unix.Mkdev(major, minor))))
	must(t, os.Chmod(path, mode))
}

func makeFUSEDevice(t *testing.T, mode os.FileMode) { makeDevice(t, "/dev/fuse", 10, 229, mode) }

func becomeNobody(t *testing.T) {
	must(t, errors.Join(syscall.Setgroups(nil), syscall.Setgid(nobody), syscall.Setuid(nobody)))
}

func TestWithoutFUSE(t *testing.T) {
	if !inOwnNamespace(t) {
		return
	}
	wantLine(t, fs.Prepare("/usr/share"), "FUSE is not available", "/dev/fuse", "modprobe")
	makeFUSEDevice(t, 0o600)
	becomeNobody(t)
	wantLine(t, fs.Prepare("/usr/share"), "FUSE is not available", "may not open /dev/fuse")
}

func TestOrdinaryUser(t *testing.T) {
	need.Tool(t, "fusermount3")
	if !inOwnNamespace(t) {
		return
	}
	makeFUSEDevice(t, 0o666)
	becomeNobody(t)
	t.Run("mount table", testMountTable)
	t.Run("stale mount", testStaleMount)
	t.Run("busy mount", testBusyUnmount)
	t.Run("refusal by the helper", func(t *testing.T) {
		cache, err := store.Open(store.Config{Dir: t.TempDir() + "/cache", Size: 4 << 20, Policy: "lru"})
		must(t, err)
		defer cache.Close()
		readOnly := t.TempDir()
		must(t, os.Chmod(readOnly, 0o500))
		_, err = fs.Mount(readOnly, cache, fs.Options{})
		wantLine(t, err, readOnly, "no write access")
	})
}

func TestStaleMountOfAnotherTypeIsLeftAlone(t *testing.T) {
	if !inOwnNamespace(t) {
		return
	}
	makeFUSEDevice(t, 0o666)
	dir := t.TempDir()
	device, err := unix.Open("/dev/fuse", unix.O_RDWR, 0)
	must(t, err)
	must(t, unix.Mount("other", dir, "fuse.other", 0, fmt.Sprintf("fd=%d,rootmode=40000,user_id=0,group_id=0", device)))
	must(t, unix.Close(device))
	wantLine(t, fs.Prepare(dir), "in use", "fuse.other")
	must(t, unix.Unmount(dir, unix.MNT_DETACH))
}
