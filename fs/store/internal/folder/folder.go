// Package folder owns a cache folder: its lock, its files and the manifest
// that says what it is.
package folder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"ebbfs/policy"
)

// Format is the version of the folder's layout and of the index's records.
const Format = 1

const (
	manifestName = "ebbfs.json"
	// draftName marks a folder whose creation has not finished.
	draftName = manifestName + ".new"
	imageName = "nand.img"
	mapName   = "ftl.map"
	indexName = "index.db"
)

// ErrInUse means that another process holds the folder.
var ErrInUse = errors.New("in use by another ebbfs process")

// Manifest holds what never changes about a cache.
type Manifest struct {
	Format   int          `json:"format"`
	Capacity policy.Bytes `json:"capacity_bytes"`
	// Origin is empty for a cache directory.
	Origin string `json:"origin"`
}

// Folder is a cache folder that this process has locked.
type Folder struct {
	Path string
	// Manifest is nil until the cache is created.
	Manifest *Manifest
	// lock is the directory itself, so that a refusal leaves no file behind.
	lock *os.File
	// made says that Lock made the directory.
	made bool
}

// Lock takes a folder, making the directory first if create is set.
func Lock(path string, create bool) (_ *Folder, err error) {
	if path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	f := &Folder{Path: path}
	if _, err := os.Stat(path); create && errors.Is(err, fs.ErrNotExist) {
		if err := os.MkdirAll(path, 0o700); err != nil {
			return nil, err
		}
		f.made = true
	}
	if f.lock, err = os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY, 0); err != nil {
		return nil, errors.Unwrap(err)
	}
	if err = f.acquire(); err == nil {
		err = f.readManifest()
	}
	if err == nil && f.Manifest == nil && !create {
		err = fmt.Errorf("not an ebbfs cache: it has no %s", manifestName)
	}
	if err != nil {
		return nil, errors.Join(err, f.lock.Close())
	}
	return f, nil
}

// acquire waits a moment: after an umount or a kill, the last daemon is still on its way out.
func (f *Folder) acquire() error {
	for deadline := time.Now().Add(time.Second); ; time.Sleep(10 * time.Millisecond) {
		if err := unix.Flock(int(f.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); !errors.Is(err, unix.EWOULDBLOCK) {
			return err
		}
		if time.Now().After(deadline) {
			return ErrInUse
		}
	}
}

func (f *Folder) readManifest() error {
	text, err := os.ReadFile(f.file(manifestName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	// A newer format may give the other keys other types.
	var version struct{ Format int }
	if json.Unmarshal(text, &version) == nil && version.Format > Format {
		return fmt.Errorf("its format %d is newer than this ebbfs, which reads format %d: upgrade ebbfs", version.Format, Format)
	}
	var manifest Manifest
	if err := json.Unmarshal(text, &manifest); err != nil {
		return fmt.Errorf("%s is damaged: %w", manifestName, err)
	}
	if manifest.Format < 1 || manifest.Capacity <= 0 {
		return fmt.Errorf("%s is damaged: it lacks the format or the capacity", manifestName)
	}
	for _, name := range []string{imageName, mapName, indexName} {
		if info, err := os.Stat(f.file(name)); err != nil || info.Size() == 0 {
			return fmt.Errorf("%s is missing or empty", name)
		}
	}
	f.Manifest = &manifest
	return nil
}

// Create makes a cache in an empty folder. build makes the image and the
// index; until it has, the folder counts as empty, even after a crash.
func (f *Folder) Create(manifest Manifest, build func() error) error {
	if err := f.clearDraft(); err != nil {
		return err
	}
	if err := f.lock.Chmod(0o700); err != nil {
		return err
	}
	manifest.Format = Format
	text, err := json.MarshalIndent(manifest, "", "  ")
	if err == nil {
		err = writeSynced(f.file(draftName), append(text, '\n'))
	}
	if err == nil {
		err = build()
	}
	if err != nil {
		return errors.Join(err, f.clearDraft())
	}
	if err := os.Rename(f.file(draftName), f.file(manifestName)); err != nil {
		return err
	}
	f.Manifest = &manifest
	return f.lock.Sync()
}

// clearDraft removes what an unfinished Create left, and refuses anything else.
func (f *Folder) clearDraft() error {
	entries, err := os.ReadDir(f.Path)
	if err != nil {
		return err
	}
	ours := []string{imageName, mapName, indexName, draftName}
	_, noDraft := os.Stat(f.file(draftName))
	for _, entry := range entries {
		if name := entry.Name(); name != "lost+found" && (noDraft != nil || !slices.Contains(ours, name)) {
			return fmt.Errorf("not an ebbfs cache, and not empty (it holds %q): choose an empty folder", name)
		}
	}
	for _, name := range ours {
		if err := os.Remove(f.file(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// MakePrivate closes the folder to other users; a copy or a checkout may have opened it.
func (f *Folder) MakePrivate() error { return f.lock.Chmod(0o700) }

func writeSynced(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}

func (f *Folder) file(name string) string { return filepath.Join(f.Path, name) }

// Image is the path of the NAND image.
func (f *Folder) Image() string { return f.file(imageName) }

// Map is the path of the FTL's journal.
func (f *Folder) Map() string { return f.file(mapName) }

// Index is the path of the index.
func (f *Folder) Index() string { return f.file(indexName) }

// Close releases the lock, and removes a directory that Lock made in vain.
func (f *Folder) Close() (err error) {
	if f.made && f.Manifest == nil {
		err = os.Remove(f.Path)
	}
	return errors.Join(err, f.lock.Close())
}
