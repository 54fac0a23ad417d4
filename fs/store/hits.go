package store

import (
	"sync"
	"sync/atomic"
)

// unread is what a reader has fetched and not yet read. A chunk is larger than
// most reads, and the rest of it is no hit just because it is on flash by then.
type unread struct {
	// chunks is len(bytes), so that a warm reader takes no lock.
	chunks atomic.Int64
	mu     sync.Mutex
	bytes  map[Chunk]Bytes
}

// count adds a read to the hits or the misses. fetched says that it needed the origin.
func (r *Reader) count(span Span, fetched bool) {
	var missed Bytes
	if u := &r.unread; fetched || u.chunks.Load() > 0 {
		u.mu.Lock()
		for chunk := chunkAt(span.Start); chunk <= chunkAt(span.End-1); chunk++ {
			whole := r.object.spanOf(chunk)
			missed += u.take(chunk, whole.Len(), whole.Intersect(span).Len(), fetched)
		}
		u.chunks.Store(int64(len(u.bytes)))
		u.mu.Unlock()
	}
	if missed > 0 {
		r.object.store.missBytes.Add(int64(missed))
	}
	r.object.store.hitBytes.Add(int64(span.Len() - missed))
}

// take returns how many of the bytes read from a chunk are a miss.
func (u *unread) take(chunk Chunk, size, read Bytes, fetched bool) (missed Bytes) {
	left, known := u.bytes[chunk]
	missed = min(left, read)
	if fetched {
		missed = read
		if !known {
			left = size
		}
	}
	if left <= read {
		delete(u.bytes, chunk)
		return missed
	}
	if u.bytes == nil {
		u.bytes = map[Chunk]Bytes{}
	}
	u.bytes[chunk] = left - read
	return missed
}
