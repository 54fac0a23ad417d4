package kernel

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

const (
	subtype = "ebbfs"
	fsType  = "fuse." + subtype

	maxSymlinks = 40
	// probeTimeout bounds the wait for a daemon that is stopped or stuck.
	probeTimeout = 2 * time.Second
)

// ErrNotMounted means that a path does not lie in an ebbfs mount.
var ErrNotMounted = errors.New("not in an ebbfs mount")

// Locate finds the ebbfs mount that holds path. It returns the mount point,
// the mount's source, and the path within the mounted file system.
func Locate(path string) (dir, source, inside string, err error) {
	resolved, err := resolve(path)
	if err != nil {
		return "", "", "", err
	}
	mount, err := holderOf(resolved)
	if err != nil {
		return "", "", "", err
	}
	if mount == nil || mount.FSType != fsType {
		return "", "", "", fmt.Errorf("%s is %w", path, ErrNotMounted)
	}
	// Root is other than "/" where a folder of the mount is bound elsewhere.
	return mount.Mountpoint, mount.Source, filepath.Join(".", mount.Root, resolved[len(mount.Mountpoint):]), nil
}

// ClearStale detaches the ebbfs mounts at dir whose daemons have died, and
// reports whether there was one.
func ClearStale(dir string) (cleared bool, err error) {
	if dir, err = resolve(dir); err != nil {
		return false, err
	}
	for {
		mount, err := mountAt(dir)
		if err != nil || mount == nil || mount.FSType != fsType || !isDead(dir) {
			return cleared, err
		}
		if err := detach(dir, lazily); err != nil {
			return cleared, fmt.Errorf("cannot clear the stale mount at %s: %w", dir, err)
		}
		cleared = true
	}
}

// isDead asks with statfs, the one question that the kernel never answers from a cache.
func isDead(dir string) bool {
	probe := func() error { return unix.Statfs(dir, new(unix.Statfs_t)) }
	err := within(probeTimeout, probe)
	if errors.Is(err, unix.EIO) {
		// A daemon that dies while it takes a request fails that one so.
		err = within(probeTimeout, probe)
	}
	return errors.Is(err, unix.ENOTCONN) || errors.Is(err, unix.ECONNABORTED)
}

// within gives up on a system call that may wait for a daemon.
func within(timeout time.Duration, call func() error) error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	select {
	case err := <-result:
		return err
	case <-time.After(timeout):
		return os.ErrDeadlineExceeded
	}
}

// resolve makes a path absolute and follows its symbolic links. Unlike
// [filepath.EvalSymlinks] it accepts parts that are missing or on a dead mount.
func resolve(path string) (string, error) {
	rest := path
	if !filepath.IsAbs(path) {
		cwd, err := unix.Getwd()
		if err != nil {
			return "", fmt.Errorf("cannot find the current directory: %w", err)
		}
		rest = cwd + "/" + path
	}
	resolved := "/"
	for links := 0; rest != ""; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		next := filepath.Join(resolved, name)
		target, err := os.Readlink(next)
		if err != nil {
			resolved = next
			continue
		}
		if links++; links > maxSymlinks {
			return "", fmt.Errorf("%s: %w", path, unix.ELOOP)
		}
		if rest = target + "/" + rest; filepath.IsAbs(target) {
			resolved = "/"
		}
	}
	return resolved, nil
}

// holderOf returns the mount that a resolved path lies in, or nil.
func holderOf(path string) (*mountinfo.Info, error) {
	mounts, err := mountinfo.GetMounts(func(mount *mountinfo.Info) (skip, stop bool) {
		return !contains(mount.Mountpoint, path), false
	})
	if err != nil {
		return nil, fmt.Errorf("cannot read the mount table: %w", err)
	}
	if len(mounts) == 0 {
		return nil, nil
	}
	// Of several mounts on one folder, the last is on top.
	slices.SortStableFunc(mounts, func(a, b *mountinfo.Info) int { return len(a.Mountpoint) - len(b.Mountpoint) })
	return mounts[len(mounts)-1], nil
}

// mountAt returns the topmost mount on a resolved path, or nil.
func mountAt(dir string) (*mountinfo.Info, error) {
	mount, err := holderOf(dir)
	if mount == nil || mount.Mountpoint != dir {
		return nil, err
	}
	return mount, nil
}

func contains(dir, path string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}
