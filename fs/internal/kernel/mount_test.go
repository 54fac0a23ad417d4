package kernel_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/moby/sys/mountinfo"
	"go.uber.org/goleak"

	"ebbfs/fs"
	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/store"
	"ebbfs/testdata/need"
)

func TestMain(m *testing.M) { mounttest.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantLine(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil || strings.Contains(err.Error(), "\n") {
		t.Fatalf("got %q, want a one-line error", err)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q does not say %q", err, part)
		}
	}
}

func mountsAt(t *testing.T, dir string) []*mountinfo.Info {
	t.Helper()
	mounts, err := mountinfo.GetMounts(func(m *mountinfo.Info) (bool, bool) { return m.Mountpoint != dir, false })
	must(t, err)
	return mounts
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

const awkwardName = `a b,c\d#`

func testMountTable(t *testing.T) {
	m := mounttest.New(t, store.Config{Dir: filepath.Join(t.TempDir(), awkwardName)}, fs.Options{})
	mounts := mountsAt(t, m.Dir)
	if len(mounts) != 1 || mounts[0].FSType != "fuse.ebbfs" || mounts[0].Source != m.Config.Dir {
		t.Fatalf("the mount table has %+v", mounts)
	}
	must(t, os.Mkdir(m.Path("videos"), 0o755))
	link := filepath.Join(t.TempDir(), "link")
	must(t, os.Symlink(m.Path("videos"), link))
	for path, inside := range map[string]string{m.Dir + "/": ".", link + "/missing.mp4": "videos/missing.mp4", link + "/..": "."} {
		got, err := fs.Locate(path)
		if want := (fs.Location{MountPoint: m.Dir, CacheDir: m.Config.Dir, Path: inside}); err != nil || got != want {
			t.Errorf("Locate(%s) = %+v, %v; want %+v", path, got, err, want)
		}
	}
	if _, err := fs.Locate(m.Dir + "-sibling"); !errors.Is(err, fs.ErrNotMounted) {
		t.Errorf("a path beside the mount gives %v", err)
	}
	m.Unmount()
	if mounts := mountsAt(t, m.Dir); len(mounts) > 0 {
		t.Errorf("still mounted: %+v", mounts)
	}
}

func TestMountTable(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	testMountTable(t)
}

func TestBadMountPoints(t *testing.T) {
	m := mounttest.New(t, store.Config{}, fs.Options{})
	scratch := t.TempDir()
	file, loop := filepath.Join(scratch, "file"), filepath.Join(scratch, "loop")
	must(t, os.WriteFile(file, nil, 0o644))
	must(t, os.Symlink(loop, loop))
	wantLine(t, fs.Prepare(""), "empty")
	wantLine(t, fs.Prepare(scratch+"/missing"), scratch+"/missing", "does not exist")
	wantLine(t, fs.Prepare(file), file, "not a directory")
	wantLine(t, fs.Prepare(loop), loop, "symbolic links")
	wantLine(t, fs.Prepare(m.Dir), m.Dir, "in use", m.Config.Dir)

	cache, err := store.Open(store.Config{Dir: scratch + "/cache", Size: 4 << 20, Policy: "lru"})
	must(t, err)
	defer cache.Close()
	_, err = fs.Mount(m.Dir, cache, fs.Options{})
	wantLine(t, err, "in use")
	_, err = fs.Mount(scratch, cache, fs.Options{})
	wantLine(t, err, "inside the mount point")
	if cleared, err := fs.ClearStale(m.Dir); cleared || err != nil || len(mountsAt(t, m.Dir)) != 1 {
		t.Errorf("ClearStale of a live mount: %v, %v", cleared, err)
	}
}

func testStaleMount(t *testing.T) {
	d := mounttest.NewDaemon(t, 4<<20)
	d.Start()
	file, err := os.Create(d.Dir + "/kept")
	must(t, err)
	defer file.Close()
	_, err = file.WriteString("synced")
	must(t, errors.Join(err, file.Sync()))
	d.Kill()
	if _, err := os.ReadDir(d.Dir); !errors.Is(err, syscall.ENOTCONN) {
		t.Fatalf("the dead mount gives %v", err)
	}
	if at, err := fs.Locate(d.Dir); err != nil || at.CacheDir != d.CacheDir {
		t.Errorf("Locate of a stale mount: %+v, %v", at, err)
	}
	d.Start()
	wantContent(t, d.Dir+"/kept", "synced")
	if mounts := mountsAt(t, d.Dir); len(mounts) != 1 {
		t.Errorf("%d mounts are stacked", len(mounts))
	}
	d.Kill()
	if cleared, err := fs.ClearStale(d.Dir); !cleared || err != nil || len(mountsAt(t, d.Dir)) > 0 {
		t.Errorf("ClearStale: %v, %v", cleared, err)
	}
}

func TestStaleMountIsCleared(t *testing.T) { testStaleMount(t) }

func testBusyUnmount(t *testing.T) {
	m := mounttest.New(t, store.Config{}, fs.Options{})
	file, err := os.Create(m.Path("busy"))
	must(t, err)
	_, err = file.WriteString("never synced")
	must(t, err)
	m.Unmount()
	if mounts := mountsAt(t, m.Dir); len(mounts) > 0 || !strings.Contains(m.Log.String(), "still busy") {
		t.Errorf("mounts: %+v; log: %s", mounts, m.Log)
	}
	if _, err := file.WriteString("too late"); err == nil {
		t.Error("a write after the unmount claims success")
	}
	file.Close()
	m.Mount()
	wantContent(t, m.Path("busy"), "never synced")
}

func TestBusyMountIsFlushedAndDetached(t *testing.T) {
	t.Parallel()
	testBusyUnmount(t)
}

func TestUnmountFromOutsideEndsWait(t *testing.T) {
	m := mounttest.New(t, store.Config{}, fs.Options{})
	must(t, os.WriteFile(m.Path("file"), []byte("content"), 0o644))
	must(t, exec.Command(need.Tool(t, "fusermount3"), "-u", "-z", m.Dir).Run())
	must(t, m.Server.Wait())

	// The old server's Unmount must leave its successor alone.
	successor, err := fs.Mount(m.Dir, m.Store, fs.Options{})
	must(t, err)
	must(t, m.Server.Unmount())
	m.Server = successor
	wantContent(t, m.Path("file"), "content")
}
