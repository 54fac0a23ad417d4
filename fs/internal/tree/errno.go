package tree

import (
	"errors"
	"syscall"

	"ebbfs/fs/store"
)

var errnos = []struct {
	cause error
	errno syscall.Errno
}{
	{store.ErrNoSpace, syscall.ENOSPC},
	{store.ErrTooLarge, syscall.EFBIG},
	{store.ErrOpen, syscall.EBUSY},
	// On ESTALE the kernel looks the path up afresh and tries once more.
	{store.ErrGone, syscall.ESTALE},
	{store.ErrClosed, syscall.ENOTCONN},
	// The host's disk is full.
	{syscall.ENOSPC, syscall.ENOSPC},
	{syscall.EDQUOT, syscall.ENOSPC},
}

// Errno chooses the error number that a program sees. Whatever else the host or
// an origin reports would mislead it, and becomes EIO. go-fuse's own mapping
// would pass those on, and turn the rest into "not supported".
func Errno(err error) syscall.Errno {
	if err == nil {
		return 0
	}
	for _, known := range errnos {
		if errors.Is(err, known.cause) {
			return known.errno
		}
	}
	return syscall.EIO
}
