package fetch

import (
	"container/list"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// minBuffers holds the largest read that the kernel sends.
	minBuffers = 4
	// defaultTurn is how long a chunk is safe between two reads of it. Without
	// it, a crowd of small reads would fetch a chunk for each.
	defaultTurn = 50 * time.Millisecond
)

// pool is the memory budget. It lies outside the Go heap, where it would let
// as much garbage again pile up, and is only backed as far as it gets used.
type pool struct {
	arena    []byte
	capacity int
	free     [][]byte
	// awaited and spare hold the complete chunks that nobody has borrowed,
	// oldest first: those that a reader is heading for, and the rest.
	awaited, spare list.List
	// queue holds the chunks that readers wait for and that have no buffer yet.
	queue  []*chunk
	turn   time.Duration
	closed bool
}

func newPool(budget, chunkSize int64) (*pool, error) {
	count := budget / chunkSize
	if count < minBuffers {
		return nil, fmt.Errorf("a buffer size of %d bytes is too small: the least is %d KiB", budget, minBuffers*chunkSize>>10)
	}
	arena, err := unix.Mmap(-1, 0, int(count*chunkSize), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, fmt.Errorf("reserve a buffer size of %d bytes: %w", budget, err)
	}
	// Faulting in small pages would cost more than the first transfer. It is only a hint.
	_ = unix.Madvise(arena, unix.MADV_HUGEPAGE)
	p := &pool{arena: arena, capacity: int(count), turn: defaultTurn}
	for end := count * chunkSize; end > 0; end -= chunkSize {
		p.free = append(p.free, arena[end-chunkSize:end:end])
	}
	return p, nil
}

// unneeded counts the buffers that can be had at no reader's cost.
func (p *pool) unneeded() int { return len(p.free) + p.spare.Len() }

// take returns a buffer, displacing the least useful chunk if none is free, or
// nil if all are in use.
func (p *pool) take() []byte {
	switch {
	case len(p.free) > 0:
	case p.spare.Len() > 0:
		p.drop(oldest(&p.spare))
	case p.awaited.Len() > 0 && time.Since(oldest(&p.awaited).shelved) >= p.turn:
		p.drop(oldest(&p.awaited))
	default:
		return nil
	}
	buffer := p.free[len(p.free)-1]
	p.free = p.free[:len(p.free)-1]
	return buffer
}

func oldest(shelf *list.List) *chunk { return shelf.Front().Value.(*chunk) }

// shelve moves a chunk to a shelf, or with nil off the shelves.
func (p *pool) shelve(c *chunk, shelf *list.List) {
	if c.shelf == shelf {
		return
	}
	if c.shelf != nil {
		c.shelf.Remove(c.place)
	}
	if c.shelf = shelf; shelf != nil {
		c.place, c.shelved = shelf.PushBack(c), time.Now()
	}
}

// drop frees a chunk that is neither in transfer nor borrowed.
func (p *pool) drop(c *chunk) {
	p.shelve(c, nil)
	c.unlist()
	if c.data != nil {
		p.free = append(p.free, c.data[:cap(c.data)])
		c.data = nil
	}
	p.unmapIfDone()
}

// close gives the memory back as soon as the last borrower has.
func (p *pool) close() {
	p.closed = true
	p.unmapIfDone()
}

func (p *pool) unmapIfDone() {
	if p.closed && len(p.free) == p.capacity {
		_ = unix.Munmap(p.arena)
		p.arena, p.free = nil, nil
	}
}
