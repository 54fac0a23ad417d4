package kernel

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

const devicePath = "/dev/fuse"

// Prepare clears a stale mount from dir and checks that a mount can be made
// there. It returns dir without symbolic links.
func Prepare(dir string) (string, error) {
	if dir == "" {
		return "", errors.New("the mount point is an empty path")
	}
	resolved, err := resolve(dir)
	if err != nil {
		return "", err
	}
	if _, err := ClearStale(resolved); err != nil {
		return "", err
	}
	if err := checkVacant(resolved); err != nil {
		return "", fmt.Errorf("mount point %s %w", dir, err)
	}
	return resolved, CheckFUSE()
}

func checkVacant(dir string) error {
	switch mount, err := mountAt(dir); {
	case err != nil:
		return fmt.Errorf("cannot be checked: %w", err)
	// An automount point is there to be mounted on.
	case mount != nil && mount.FSType != "autofs":
		return fmt.Errorf("is in use: %q (%s) is already mounted there", mount.Source, mount.FSType)
	}
	var stat unix.Stat_t
	switch err := unix.Stat(dir, &stat); {
	case errors.Is(err, unix.ENOENT):
		return errors.New("does not exist: create it with mkdir")
	case err != nil:
		return fmt.Errorf("cannot be used: %w", err)
	case stat.Mode&unix.S_IFMT != unix.S_IFDIR:
		return errors.New("is not a directory")
	}
	return nil
}

// CheckFUSE says why this process cannot use FUSE, or returns nil.
func CheckFUSE() error {
	device, err := openDevice()
	if err != nil {
		return err
	}
	if err := unix.Close(device); err != nil || os.Geteuid() == 0 {
		return err
	}
	_, err = helperPath()
	return err
}

func openDevice() (int, error) {
	device, err := unix.Open(devicePath, unix.O_RDWR|unix.O_CLOEXEC, 0)
	switch {
	case err == nil:
		return device, nil
	case errors.Is(err, unix.EACCES):
		return -1, fmt.Errorf("FUSE is not available: this user may not open %s (its usual mode is 0666)", devicePath)
	default:
		return -1, fmt.Errorf("FUSE is not available: %s: %w (run modprobe fuse, or start the container with --device %[1]s)", devicePath, err)
	}
}
