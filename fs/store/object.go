package store

import (
	"github.com/cespare/xxhash/v2"

	"ebbfs/policy"
)

// leastPruneAt is how many objects are remembered before the uncached ones are forgotten.
const leastPruneAt = 1 << 17

// Object is one version of a file at the origin.
type Object struct {
	store         *Store
	id            policy.ID
	serial        serial
	path, version string
	size          Bytes
	audience      audience

	// Store.mu guards the rest. A retired object is read without caching.
	retired bool
	readers int
	// writing holds the chunks on their way to flash; each channel closes when its chunk is done.
	writing map[Chunk]chan struct{}
}

// Object returns the object for a version of a path. Another version's chunks
// are dropped; its popularity and its pin carry over. Call it for each open:
// the store forgets objects that are neither cached nor being read.
func (s *Store) Object(path, version string, size Bytes) *Object {
	s.mu.Lock()
	defer s.mu.Unlock()
	id := idOf(path)
	old := s.objects[id]
	if old != nil && old.path == path && old.version == version && old.size == size {
		return old
	}
	pinned := s.ledger.Pinned(id)
	if old != nil {
		old.retire()
	}
	s.prune()
	o := s.addObject(path, version, size, s.newSerial())
	if pinned {
		s.ledger.Pin(id, size)
		s.changes.objects[path] = o
	}
	return o
}

// idOf leaves the version out, so that a video's history outlives a re-encode.
func idOf(path string) policy.ID { return policy.ID(xxhash.Sum64String(path)) }

func (s *Store) addObject(path, version string, size Bytes, number serial) *Object {
	o := &Object{store: s, id: idOf(path), serial: number, path: path, version: version, size: size}
	o.audience.name = path
	s.objects[o.id] = o
	return o
}

func (s *Store) newSerial() serial {
	s.nextSerial++
	return s.nextSerial - 1
}

func (s *Store) prune() {
	if len(s.objects) < max(leastPruneAt, s.pruneAt) {
		return
	}
	for id, o := range s.objects {
		if o.readers == 0 && !o.kept() {
			o.retired = true
			delete(s.objects, id)
		}
	}
	s.pruneAt = 2 * len(s.objects)
}

// kept reports whether the object is pinned or has an entry. It runs under mu.
func (o *Object) kept() bool {
	if o.retired {
		return false
	}
	for range o.store.ledger.Entries(o.id, o.size) {
		return true
	}
	return o.store.ledger.Pinned(o.id)
}

func (o *Object) retire() {
	s := o.store
	s.ledger.Remove(o.id, o.size)
	o.retired = true
	delete(s.objects, o.id)
	s.changes.objects[o.path] = o
}

// Objects lists the objects that are cached or pinned.
func (s *Store) Objects() []*Object {
	s.mu.Lock()
	defer s.mu.Unlock()
	var list []*Object
	for _, o := range s.objects {
		if o.kept() {
			list = append(list, o)
		}
	}
	return list
}

// Lookup returns the latest version of a path that the store knows, or nil.
func (s *Store) Lookup(path string) *Object {
	s.mu.Lock()
	defer s.mu.Unlock()
	if o := s.objects[idOf(path)]; o != nil && o.path == path {
		return o
	}
	return nil
}

// Forget drops a path that is gone from the origin, with its chunks and its pin.
func (s *Store) Forget(path string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if o := s.objects[idOf(path)]; o != nil && o.path == path {
		o.retire()
	}
}

// Path is the name that the object was given.
func (o *Object) Path() string { return o.path }

// Version tells this content of the path from any other.
func (o *Object) Version() string { return o.version }

// Size is the object's length.
func (o *Object) Size() Bytes { return o.size }

// Has reports whether a chunk is on flash.
func (o *Object) Has(chunk Chunk) bool {
	span := o.spanOf(chunk)
	return span.End <= MaxFileSize && o.store.flash.mapped(o.serial, span) == o.store.flash.pagesIn(span)
}

func (o *Object) spanOf(chunk Chunk) Span {
	return Span{Start: Bytes(chunk) * ChunkSize, End: min(o.size, Bytes(chunk+1)*ChunkSize)}
}

// Unpin hands the object back to the policy.
func (o *Object) Unpin() error {
	return o.overrule(func() error {
		o.store.ledger.Unpin(o.id, o.size)
		return nil
	})
}

// Evict drops the object's chunks and its pin.
func (o *Object) Evict() error {
	return o.overrule(func() error {
		o.store.ledger.Remove(o.id, o.size)
		return nil
	})
}

func (o *Object) overrule(change func() error) error {
	return o.store.enterAndOverrule(func() error {
		if o.retired {
			return ErrGone
		}
		o.store.changes.objects[o.path] = o
		return change()
	})
}
