package cachedir

import (
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// route is the way that a handle's reads and writes take through the kernel.
//
// The next open drops a file's pages, so copying a writer's bytes into the page
// cache is wasted, and it is a third of the cost of writing. A handle that
// fills a file therefore bypasses the cache. Pages read meanwhile could go
// stale, so cached handles and bypassing writers never share a file.
type route uint8

const (
	cached route = iota
	bypassingReader
	bypassingWriter
	routeCount
)

// routes is the state of one file's handles.
type routes struct {
	// open counts the handles of each route. Tree.mu guards it.
	open [routeCount]int32
	// mapped says that mmap has read pages through a bypassing handle.
	mapped atomic.Bool
}

// chooseRoute picks and counts the route of a handle that is being opened.
func (t *Tree) chooseRoute(n *inode, flags uint32) route {
	access, direct := flags&syscall.O_ACCMODE, flags&syscall.O_DIRECT != 0
	t.mu.Lock()
	defer t.mu.Unlock()
	chosen, bypassed := cached, n.routes.open[bypassingWriter] > 0
	switch {
	case !t.canBypass:
	case access == syscall.O_RDONLY:
		if bypassed || direct {
			chosen = bypassingReader
		}
	case bypassed, n.routes.open[cached] == 0 && (direct || access == syscall.O_WRONLY || n.file.Size() == 0):
		chosen = bypassingWriter
	}
	n.routes.open[chosen]++
	return chosen
}

func (t *Tree) leaveRoute(h handle) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h.inode.routes.open[h.route]--
}

// noteRead must come before the read itself. Of a bypassing handle's reads,
// only those for mmap have no lock owner.
func (h handle) noteRead(in *fuse.ReadIn) {
	if h.route != cached && in.ReadFlags&fuse.READ_LOCKOWNER == 0 {
		h.inode.routes.mapped.Store(true)
	}
}

// noteWrite drops the pages that mmap may have read while a bypassing write was under way.
func (t *Tree) noteWrite(h handle, in *fuse.WriteIn) {
	if h.route == cached || !h.inode.routes.mapped.Load() || in.WriteFlags&fuse.WRITE_CACHE != 0 {
		return
	}
	if kernel := t.kernel.Load(); kernel != nil {
		kernel.InodeNotify(uint64(h.inode.ino), int64(in.Offset), int64(in.Size))
	}
}
