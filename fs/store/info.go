package store

import "ebbfs/policy"

// Info says how much of a file or an object is cached, and for how long.
type Info struct {
	Size Bytes
	// Cached lists the bytes on flash, in order. A file is always cached whole.
	Cached []Span
	Pinned bool
	// Retention and Expires are those of the part that expires first. Both are
	// zero if nothing is cached or nothing expires, but a file that takes no
	// space yet shows the retention that its writer has asked for.
	Retention Duration
	Expires   Time
	// Class is the retention that the cells of that part are programmed for,
	// or zero if nothing is cached.
	Class Duration
}

// CachedBytes adds up Cached.
func (i Info) CachedBytes() (total Bytes) {
	for _, span := range i.Cached {
		total += span.Len()
	}
	return total
}

// Share is the cached share of the size, from 0 to 1.
func (i Info) Share() float64 {
	if i.Size == 0 {
		return 1
	}
	return float64(i.CachedBytes()) / float64(i.Size)
}

// Explanation is the policy's opinion of a file or an object.
type Explanation = policy.Explanation

// describe adds the ledger's side to an Info. It runs under mu.
func (s *Store) describe(info Info, object policy.ID, size Bytes) Info {
	var first *policy.Entry
	for e := range s.ledger.Entries(object, size) {
		if first == nil || e.Expires < first.Expires {
			first = e
		}
	}
	if first == nil || len(info.Cached) == 0 {
		return info
	}
	info.Class = Duration(s.flash.classes[s.flash.lease(first.Expires, first.Written).Class])
	if first.Expires != policy.Never {
		info.Retention, info.Expires = first.Retention(), first.Expires
	}
	return info
}

// Info describes the file.
func (f *File) Info() Info {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	info := Info{Size: f.Size(), Pinned: f.pinned}
	if info.Size > 0 && !f.Gone() {
		info.Cached = []Span{{End: info.Size}}
	}
	if f.entry() == nil {
		info.Retention = f.retention
	}
	return f.store.describe(info, f.object(), 0)
}

// Explain asks the policy about the file.
func (f *File) Explain() Explanation {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	return f.store.ledger.Explain(f.object(), f.Allocated())
}

// Info describes the object.
func (o *Object) Info() Info {
	s, info := o.store, Info{Size: o.size}
	for run := range s.flash.runs(o.serial, Span{End: o.size}) {
		info.Cached = append(info.Cached, run.Intersect(Span{End: o.size}))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	info.Pinned = !o.retired && s.ledger.Pinned(o.id)
	return s.describe(info, o.id, o.size)
}

// Explain asks the policy about the object.
func (o *Object) Explain() Explanation {
	o.store.mu.Lock()
	defer o.store.mu.Unlock()
	return o.store.ledger.Explain(o.id, o.size)
}
