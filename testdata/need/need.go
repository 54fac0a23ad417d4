// Package need finds what tests need from outside the project, and skips a
// test that lacks it.
package need

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Present skips the test if missing is an error, but fails it under CI.
func Present(t testing.TB, missing error) {
	t.Helper()
	switch {
	case missing == nil:
	case os.Getenv("CI") != "":
		t.Fatalf("CI must have what the tests need: %v", missing)
	default:
		t.Skipf("skipped: %v", missing)
	}
}

// Tool returns the path of a program that must be [Present].
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		// An ordinary user's PATH leaves out the servers.
		if server, notThere := exec.LookPath("/usr/sbin/" + name); notThere == nil {
			return server
		}
	}
	Present(t, err)
	return path
}

// Root is the top of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != "/"; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the test's folder")
	return ""
}

// RealTrace returns the path of a real trace. The project may not ship those,
// so a test that lacks one is skipped even under CI.
func RealTrace(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", "traces", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("skipped: the real traces are absent: %v", err)
	}
	return path
}
