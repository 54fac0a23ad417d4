package cachedir_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"testing"

	"golang.org/x/sys/unix"

	"ebbfs/fs"
	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/store"
	"ebbfs/nand"
)

const (
	kiB = 1 << 10
	miB = 1 << 20
)

func TestMain(m *testing.M) { mounttest.Main(m) }

func mount(t testing.TB, config store.Config) *mounttest.Mount {
	t.Helper()
	return mounttest.New(t, config, fs.Options{})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantErr(t testing.TB, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s gives %v, want %v", what, got, want)
	}
}

// pattern is the same for the same seed; a shorter one is a prefix of a longer one.
func pattern(seed, size int) []byte {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], uint64(seed))
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(key).Read(data)
	return data
}

func write(t testing.TB, path string, data []byte) {
	t.Helper()
	must(t, os.WriteFile(path, data, 0o644))
}

func open(t testing.TB, path string, flags int) *os.File {
	t.Helper()
	file, err := os.OpenFile(path, flags, 0o644)
	must(t, err)
	t.Cleanup(func() { file.Close() })
	return file
}

func wantContent(t testing.TB, path string, want []byte) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s: got %d bytes (%v), not the %d expected", path, len(got), err, len(want))
	}
}

func wantOpenContent(t testing.TB, file *os.File, want []byte) {
	t.Helper()
	must(t, unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED))
	if got, err := io.ReadAll(io.NewSectionReader(file, 0, 1<<40)); err != nil || !bytes.Equal(got, want) {
		t.Errorf("open %s: got %d bytes (%v), not the %d expected", file.Name(), len(got), err, len(want))
	}
}

func stat(t testing.TB, path string) (s unix.Stat_t) {
	t.Helper()
	must(t, unix.Lstat(path, &s))
	return s
}

func exists(path string) bool { return unix.Lstat(path, new(unix.Stat_t)) == nil }

func getXattr(path, name string) (string, error) {
	value := make([]byte, 256)
	size, err := unix.Lgetxattr(path, name, value)
	return string(value[:max(0, size)]), err
}

func setXattr(path, name, value string) error { return unix.Lsetxattr(path, name, []byte(value), 0) }

func usedBytes(t testing.TB, dir string) int64 {
	t.Helper()
	var s unix.Statfs_t
	must(t, unix.Statfs(dir, &s))
	return int64(s.Blocks-s.Bavail) * s.Frsize
}

func needRoot(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can act as other users")
	}
}

// mlcWith is the mlc profile with one value changed.
func mlcWith(t *testing.T, key, value string) *nand.Profile {
	mlc, err := nand.LoadProfile("mlc")
	must(t, err)
	changed, err := nand.ParseProfile(regexp.MustCompile(key+" = .*").ReplaceAll(mlc.TOML(), []byte(key+" = "+value)))
	must(t, err)
	return changed
}

func heavy(t *testing.T) {
	if testing.Short() {
		t.Skip("too heavy for -short")
	}
}

// bulk gives the size of a test that -short only makes smaller.
func bulk(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}
