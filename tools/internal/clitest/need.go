package clitest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

func lacks(t testing.TB, err error) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI must have what the tests need: %v", err)
	}
	t.Skipf("skipped: %v", err)
}

// NeedFUSE skips the test where FUSE is missing, but fails it under CI.
func NeedFUSE(t testing.TB) {
	t.Helper()
	if _, err := os.Stat("/dev/fuse"); err != nil {
		lacks(t, err)
	}
}

// NeedTool returns the path of a program. Where that is missing it skips the test, but fails it under CI.
func NeedTool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		lacks(t, err)
	}
	return path
}

// Root is the top of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	Must(t, err)
	for ; dir != "/"; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the test's folder")
	return ""
}

// RealTrace returns the path of a real trace, which the project may not ship,
// and skips the test where it is absent.
func RealTrace(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", "traces", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("skipped: the real traces are absent: %v", err)
	}
	return path
}
