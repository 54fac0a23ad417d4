package cachedir

import (
	"sync"

	"ebbfs/fs/store"
)

// handle is an open file.
type handle struct {
	inode *inode
	data  *store.Handle
	route route
}

// handleTable numbers the open files. It has a lock of its own, so that reads
// and writes never wait for the namespace.
type handleTable struct {
	mu      sync.RWMutex
	handles map[uint64]handle
	last    uint64
}

func (t *handleTable) add(h handle) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.last++
	t.handles[t.last] = h
	return t.last
}

func (t *handleTable) get(number uint64) (handle, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	h, ok := t.handles[number]
	return h, ok
}

func (t *handleTable) take(number uint64) (handle, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h, ok := t.handles[number]
	delete(t.handles, number)
	return h, ok
}

func (t *handleTable) takeAll() map[uint64]handle {
	t.mu.Lock()
	defer t.mu.Unlock()
	all := t.handles
	t.handles = map[uint64]handle{}
	return all
}
