package cachedir

import (
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// openFlags has reads and writes bypass the kernel's page cache, which would
// hide views from the policy and costs a third of the CPU time of a write.
// Before Linux 6.6 such a file cannot be mapped shared, so the cache stays on.
// Either way FOPEN_KEEP_CACHE is unset, and each open drops the file's pages.
func (t *Tree) openFlags(flags uint32) (reply uint32) {
	if t.bypass {
		reply |= fuse.FOPEN_DIRECT_IO
	}
	if flags&syscall.O_ACCMODE == syscall.O_RDONLY {
		reply |= fuse.FOPEN_NOFLUSH
	}
	return reply
}

// noteRead must come before the read itself. mmap and sendfile still fill the
// page cache, and theirs are the reads without a lock owner.
func (t *Tree) noteRead(n *inode, in *fuse.ReadIn) {
	if t.bypass && in.ReadFlags&fuse.READ_LOCKOWNER == 0 {
		n.paged.Store(true)
	}
}

// noteWrite drops the pages that were filled while a write was under way. The
// kernel can be relied on only for those that were there before it.
func (t *Tree) noteWrite(n *inode, in *fuse.WriteIn) {
	if !n.paged.Load() || in.WriteFlags&fuse.WRITE_CACHE != 0 {
		return
	}
	if kernel := t.kernel.Load(); kernel != nil {
		kernel.InodeNotify(uint64(n.ino), int64(in.Offset), int64(in.Size))
	}
}
