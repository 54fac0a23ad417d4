// Package mounttest makes real mounts for tests, and checks each cache folder
// when its test ends.
package mounttest

import (
	"cmp"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"ebbfs/fs"
	"ebbfs/fs/store"
)

// DefaultSize is the capacity of a cache whose test names none.
const DefaultSize = 32 << 20

// Mount is a mounted cache. Config and Options may be changed before a remount.
type Mount struct {
	// Dir is the mount point; Config.Dir is the cache folder.
	Dir     string
	Config  store.Config
	Options fs.Options
	// Store and Server are nil while the cache is not mounted.
	Store  *store.Store
	Server *fs.Server
	// Log holds what the store and the server have logged.
	Log *Log
	// Damaged turns the final check off, for a test that spoils the cache on purpose.
	Damaged bool

	t testing.TB
}

// New mounts a cache in temporary folders. An unset policy is lru. When the
// test ends, the cache is unmounted and has to pass [fs.Check].
func New(t testing.TB, config store.Config, options fs.Options) *Mount {
	t.Helper()
	NeedFUSE(t)
	m := &Mount{Dir: PublicDir(t), Config: config, Options: options, Log: &Log{}, t: t}
	logger := slog.New(slog.NewTextHandler(m.Log, nil))
	m.Config.Dir = cmp.Or(config.Dir, filepath.Join(t.TempDir(), "cache"))
	m.Config.Size = cmp.Or(config.Size, DefaultSize)
	m.Config.Policy = cmp.Or(config.Policy, "lru")
	m.Config.Logger = cmp.Or(config.Logger, logger)
	m.Options.Logger = cmp.Or(options.Logger, logger)
	m.Mount()
	t.Cleanup(func() {
		m.Unmount()
		if !m.Damaged {
			Check(t, m.Config.Dir)
		}
		if t.Failed() {
			t.Logf("end of the mount's log:\n%s", m.Log.tail())
		}
	})
	return m
}

// Mount opens the store and mounts it again after [Mount.Unmount].
func (m *Mount) Mount() {
	m.t.Helper()
	cache, err := store.Open(m.Config)
	if err != nil {
		m.t.Fatal(err)
	}
	server, err := fs.Mount(m.Dir, cache, m.Options)
	if err != nil {
		m.t.Fatal(errors.Join(err, cache.Close()))
	}
	m.Store, m.Server = cache, server
}

// Unmount unmounts and closes the store, if they are not already.
func (m *Mount) Unmount() {
	m.t.Helper()
	if m.Server == nil {
		return
	}
	if err := errors.Join(m.Server.Unmount(), m.Store.Close()); err != nil {
		m.t.Error(err)
	}
	m.Store, m.Server = nil, nil
}

// Remount restarts the cache.
func (m *Mount) Remount() {
	m.t.Helper()
	m.Unmount()
	m.Mount()
}

// Path gives the absolute path of a name in the mount.
func (m *Mount) Path(name string) string { return filepath.Join(m.Dir, name) }

// Advance moves the emulated clock on by a duration such as "30d".
func (m *Mount) Advance(duration string) {
	m.t.Helper()
	by, err := store.ParseDuration(duration)
	if err == nil {
		err = m.Store.AdvanceClock(by)
	}
	if err != nil {
		m.t.Fatal(err)
	}
}

// Check fails the test unless a cache folder is consistent.
func Check(t testing.TB, cacheDir string) {
	t.Helper()
	report, err := fs.Check(cacheDir)
	if err = cmp.Or(err, report.Err()); err != nil {
		t.Errorf("check: %v", err)
	}
}

// PublicDir makes a temporary folder that, unlike t.TempDir, other users can reach.
func PublicDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "ebbfs-test-")
	if err == nil {
		err = os.Chmod(dir, 0o755)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := os.RemoveAll(dir); err != nil {
			t.Error(err)
		}
	})
	return dir
}
