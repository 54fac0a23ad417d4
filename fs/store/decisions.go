package store

import (
	"errors"

	"ebbfs/policy"
)

// Prefetch is a policy's wish for bytes that no viewer is reading. It is
// carried out with [Object.Fill].
type Prefetch struct {
	Object *Object
	Span   Span
}

type vanishing struct {
	file FileID
	why  Reason
}

// renewal is a rewrite that the ledger has decided and flash has yet to get.
type renewal struct {
	// file is nil for an object's span.
	file   *File
	object *Object
	span   Span
	term   term
}

// term is how long an entry's bytes have to last, and from when.
type term struct{ written, expires Time }

func termOf(e *policy.Entry) term { return term{e.Written, e.Expires} }

// OnVanish sets the function that learns of each file that is evicted or
// expires. It runs with none of the store's locks held.
func (s *Store) OnVanish(report func(FileID, Reason)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onVanish = report
}

// OnPrefetch sets the function that takes a policy's prefetches. It runs with
// none of the store's locks held; [Store.AdvanceClock] waits for it.
func (s *Store) OnPrefetch(fetch func(Prefetch)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onPrefetch = fetch
}

func (s *Store) wake() { nudge(s.wakeNotices) }

// nudge wakes a worker, without waiting for it.
func nudge(worker chan<- struct{}) {
	select {
	case worker <- struct{}{}:
	default:
	}
}

func (s *Store) deliverNotices() {
	s.noticeMu.Lock()
	defer s.noticeMu.Unlock()
	s.mu.Lock()
	vanished, prefetches, onVanish, onPrefetch := s.vanished, s.prefetches, s.onVanish, s.onPrefetch
	s.vanished, s.prefetches = nil, nil
	s.mu.Unlock()
	for i := 0; onVanish != nil && i < len(vanished); i++ {
		onVanish(vanished[i].file, vanished[i].why)
	}
	for i := 0; onPrefetch != nil && i < len(prefetches); i++ {
		onPrefetch(prefetches[i])
	}
}

// runRenewals does the rewrites that are queued. The caller holds timeMu.
func (s *Store) runRenewals() (all error) {
	s.mu.Lock()
	queued, now := s.renewals, s.ledger.Now()
	s.renewals = nil
	s.mu.Unlock()
	for _, r := range queued {
		var err error
		if r.file != nil {
			err = r.file.rewrite(r.term, now)
		} else {
			err = s.flash.rewrite(r.object.serial, r.span, r.term.expires, now)
		}
		if err != nil {
			s.trouble.report(s.log, "cannot rewrite data for its new retention", err)
			all = errors.Join(all, err)
		}
	}
	return all
}

func (s *Store) countDeparture(why Reason) {
	switch why {
	case policy.Evicted:
		s.evictions++
	case policy.Expired:
		s.expiries++
	}
}

// fileDecisions carries out the ledger's decisions on files. It runs under mu.
type fileDecisions struct{ *Store }

var _ policy.Listener = fileDecisions{}

// Stored has nothing to do: only a writer adds bytes to a file.
func (fileDecisions) Stored(*policy.Entry, Span, bool) {}

func (s fileDecisions) Renewed(e *policy.Entry) {
	f := s.files[FileID(e.Object)]
	f.expires = e.Expires
	if f.booked == 0 {
		f.onFlash = termOf(e)
		return
	}
	s.renewals = append(s.renewals, renewal{file: f, term: termOf(e)})
}

func (s fileDecisions) Dropped(e *policy.Entry, why Reason) {
	if why != policy.Deleted {
		s.countDeparture(why)
		s.files[FileID(e.Object)].vanish(why)
	}
}

// objectDecisions carries out the ledger's decisions on objects. It runs under mu.
type objectDecisions struct{ *Store }

var _ policy.Listener = objectDecisions{}

// Stored leaves the bytes that a viewer is reading for that viewer to write.
func (s objectDecisions) Stored(e *policy.Entry, span Span, ahead bool) {
	o := s.objects[e.Object]
	s.changes.objects[o.path] = o
	if ahead {
		s.prefetches = append(s.prefetches, Prefetch{o, span})
		s.wake()
	}
}

func (s objectDecisions) Renewed(e *policy.Entry) {
	o := s.objects[e.Object]
	s.changes.objects[o.path] = o
	s.renewals = append(s.renewals, renewal{object: o, span: e.Span, term: termOf(e)})
}

// Dropped trims at once: if a crash leaves the index naming these chunks, they are fetched again.
func (s objectDecisions) Dropped(e *policy.Entry, why Reason) {
	s.countDeparture(why)
	o := s.objects[e.Object]
	s.changes.objects[o.path] = o
	s.flash.trim(o.serial, e.Span)
}

// knows is false for a video that the policy remembers but nobody has opened
// since the restart, or that has changed since. It runs under mu.
func (s *Store) knows(object policy.ID, size Bytes) bool {
	o := s.objects[object]
	return o != nil && o.size == size && !s.wornOut
}
