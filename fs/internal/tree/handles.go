package tree

import "sync"

// Handles numbers open files. It has a lock of its own, so that reads and
// writes never wait for the namespace. The zero value is ready.
type Handles[H any] struct {
	mu   sync.RWMutex
	open map[uint64]H
	last uint64
}

// Add returns the number of a new handle.
func (t *Handles[H]) Add(h H) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.open == nil {
		t.open = map[uint64]H{}
	}
	t.last++
	t.open[t.last] = h
	return t.last
}

// Get finds a handle.
func (t *Handles[H]) Get(number uint64) (H, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	h, ok := t.open[number]
	return h, ok
}

// Take removes a handle.
func (t *Handles[H]) Take(number uint64) (H, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h, ok := t.open[number]
	delete(t.open, number)
	return h, ok
}

// TakeAll removes every handle.
func (t *Handles[H]) TakeAll() map[uint64]H {
	t.mu.Lock()
	defer t.mu.Unlock()
	all := t.open
	t.open = nil
	return all
}
