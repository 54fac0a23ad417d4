package mounttest

import (
	"testing"
	"time"

	"ebbfs/fs/internal/kernel"
	"ebbfs/testdata/need"
)

// NeedFUSE skips the test where FUSE is missing, but fails it under CI.
func NeedFUSE(t testing.TB) {
	t.Helper()
	need.Present(t, kernel.CheckFUSE())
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
