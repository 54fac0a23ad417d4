package readthrough_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"ebbfs/fs"
	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/internal/origintest"
	"ebbfs/fs/origin"
	"ebbfs/fs/store"
)

const (
	kiB   = 1 << 10
	miB   = 1 << 20
	chunk = 256 * kiB
)

// mapVariable makes the test binary print a file through mmap, which the
// process that serves the mount cannot do safely.
const mapVariable = "READTHROUGH_MMAP"

func TestMain(m *testing.M) {
	if path := os.Getenv(mapVariable); path != "" {
		printMapped(path)
		return
	}
	goleak.VerifyTestMain(m)
}

func printMapped(path string) {
	file, openErr := os.Open(path)
	size, seekErr := file.Seek(0, io.SeekEnd)
	data, mapErr := unix.Mmap(int(file.Fd()), 0, int(size), unix.PROT_READ, unix.MAP_SHARED)
	_, writeErr := os.Stdout.Write(bytes.Clone(data))
	if err := errors.Join(openErr, seekErr, mapErr, writeErr); err != nil {
		panic(err)
	}
}

func mountOrigin(t testing.TB, o origin.Origin, config store.Config, options fs.Options) *mounttest.Mount {
	t.Helper()
	config.Origin, options.Origin = o.String(), o
	return mounttest.New(t, config, options)
}

// forever is a time to live that no test outlasts.
const forever = time.Hour

func mountDirectory(t testing.TB, config store.Config) (m *mounttest.Mount, root string) {
	t.Helper()
	root = t.TempDir()
	return mountOrigin(t, origintest.Open(t, root, origin.Options{}), config, fs.Options{MetadataTTL: forever}), root
}

func mountWeb(t testing.TB, config store.Config, options fs.Options) (*mounttest.Mount, *origintest.Web) {
	t.Helper()
	web := origintest.NewWeb(t)
	return mountOrigin(t, origintest.Open(t, web.URL, origin.Options{}), config, options), web
}

func addFile(t testing.TB, root, path string, size int) []byte {
	t.Helper()
	content := origintest.Content(path, size)
	origintest.WriteFile(t, root, path, content)
	return content
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, path string) *os.File {
	t.Helper()
	file, err := os.Open(path)
	must(t, err)
	t.Cleanup(func() { file.Close() })
	return file
}

// wantRange reads from start to end in steps, and compares with the whole content.
func wantRange(t testing.TB, file *os.File, content []byte, start, end, step int) {
	t.Helper()
	buffer := make([]byte, step)
	for ; start < end; start += step {
		want := content[start:min(start+step, end)]
		if n, err := file.ReadAt(buffer[:len(want)], int64(start)); !bytes.Equal(buffer[:n], want) {
			t.Errorf("%s at %d: %d bytes (%v), not the %d expected", file.Name(), start, n, err, len(want))
			return
		}
	}
}

// wantContent plays a file from open to close.
func wantContent(t testing.TB, path string, content []byte) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Error(err)
		return
	}
	defer file.Close()
	wantRange(t, file, content, 0, len(content), 128*kiB)
	if n, err := file.ReadAt(make([]byte, 1), int64(len(content))); n != 0 || !errors.Is(err, io.EOF) {
		t.Errorf("%s goes on after %d bytes: %v", path, len(content), err)
	}
}

// wantFetched runs do and compares what it cost the origin.
func wantFetched(t testing.TB, m *mounttest.Mount, what string, want int, do func()) {
	t.Helper()
	before := m.Server.OriginBytes()
	do()
	if got := int(m.Server.OriginBytes() - before); got != want {
		t.Errorf("%s fetched %d bytes, want %d", what, got, want)
	}
}

func wantErr(t testing.TB, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s gives %v, want %v", what, got, want)
	}
}

func wantLog(t testing.TB, m *mounttest.Mount, text string) {
	t.Helper()
	if !strings.Contains(m.Log.String(), text) {
		t.Errorf("the log does not say %q", text)
	}
}

func xattr(path, name string) string {
	value := make([]byte, 64)
	size, _ := unix.Getxattr(path, "user.ebbfs."+name, value)
	return string(value[:max(0, size)])
}

func list(t testing.TB, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func run(t testing.TB, command *exec.Cmd) []byte {
	t.Helper()
	var complaint strings.Builder
	command.Stderr = &complaint
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &complaint)
	}
	return output
}

// bulk gives the size of a heavy test.
func bulk(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

// heavy marks a test that adds little under the race detector.
func heavy(t *testing.T) {
	if testing.Short() {
		t.Skip("too heavy for -short")
	}
}
