package fs

import "ebbfs/fs/internal/kernel"

// ErrNotMounted means that a path does not lie in an ebbfs mount.
var ErrNotMounted = kernel.ErrNotMounted

// Location is the place of a path within a mount.
type Location struct {
	MountPoint string
	CacheDir   string
	// Path is relative to the mount's root, which is ".".
	Path string
}

// Locate finds the mount that holds a path, following symbolic links. The path
// need not exist, and the mount may be stale.
func Locate(path string) (Location, error) {
	dir, source, inside, err := kernel.Locate(path)
	return Location{MountPoint: dir, CacheDir: source, Path: inside}, err
}

// Prepare clears a stale mount from dir, and returns an error unless FUSE is
// available and dir is a directory on which nothing is mounted.
func Prepare(dir string) error {
	_, err := kernel.Prepare(dir)
	return err
}

// ClearStale detaches the mount that a dead ebbfs daemon left at dir, and
// reports whether there was one. It touches no live mount and no other type.
func ClearStale(dir string) (bool, error) { return kernel.ClearStale(dir) }
