package mounttest

import (
	"os"
	"os/exec"
	"testing"
	"time"

	"ebbfs/fs/internal/kernel"
)

// NeedFUSE skips the test where FUSE is missing, but fails it under CI.
func NeedFUSE(t testing.TB) {
	t.Helper()
	need(t, kernel.CheckFUSE())
}

// NeedTool returns the path of a program. Where that is missing it skips the
// test, but fails it under CI.
func NeedTool(t testing.TB, name string) string {
	t.Helper()
	// An ordinary user's PATH leaves out the servers.
	if path, err := exec.LookPath("/usr/sbin/" + name); err == nil {
		return path
	}
	path, err := exec.LookPath(name)
	need(t, err)
	return path
}

func need(t testing.TB, missing error) {
	t.Helper()
	switch {
	case missing == nil:
	case os.Getenv("CI") != "":
		t.Fatal(missing)
	default:
		t.Skip(missing)
	}
}

// Eventually waits for what the kernel does after a system call has returned,
// such as releasing a closed file.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
