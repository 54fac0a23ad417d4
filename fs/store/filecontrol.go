package store

import (
	"errors"

	"ebbfs/policy"
)

// Pin rewrites the file at the longest retention, and keeps it.
func (f *File) Pin() error {
	return f.overrule(func() error {
		f.pinned = true
		f.store.ledger.Pin(f.object(), 0)
		return nil
	})
}

// Unpin hands the file back to the policy.
func (f *File) Unpin() error {
	return f.overrule(func() error {
		f.pinned = false
		f.store.ledger.Unpin(f.object(), 0)
		if e := f.entry(); e != nil {
			f.expires, f.onFlash = e.Expires, termOf(e)
		}
		return nil
	})
}

// SetRetention keeps the file for this long from now, unless it is evicted
// first. Set before the first write, it costs no rewrite. Zero leaves later
// writes to the policy.
func (f *File) SetRetention(retention Duration) error {
	return f.overrule(func() error {
		if f.retention = max(0, retention); f.retention > 0 {
			f.store.ledger.Retain(f.object(), 0, retention)
		}
		return nil
	})
}

// ErrOpen means that a file cannot be evicted because it is open.
var ErrOpen = errors.New("the file is open")

// Evict makes the file vanish. The callback for that has run when it returns.
func (f *File) Evict() error {
	defer f.store.deliverNotices()
	return f.overrule(func() error {
		if f.handles > 0 {
			return ErrOpen
		}
		f.store.ledger.Remove(f.object(), 0)
		f.store.countDeparture(policy.Evicted)
		f.vanish(policy.Evicted)
		return nil
	})
}

func (f *File) overrule(change func() error) error {
	return f.store.enterAndOverrule(func() error {
		if f.Gone() {
			return ErrGone
		}
		f.changed()
		return change()
	})
}

// rewrite moves the file's pages to a new term. The index learns of the term
// only afterwards, so a crash never leaves it promising more than flash holds.
func (f *File) rewrite(to term, now Time) error {
	s := f.store
	f.writeMu.Lock()
	defer f.writeMu.Unlock()
	if err := s.flash.rewrite(f.serial(), wholeFile, to.expires, now); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !f.Gone() && f.expires == to.expires {
		f.onFlash = to
		f.changed()
	}
	return nil
}

// freshen restarts the retention of a file that is past half of it, so that a
// file does not expire just after it was edited.
func (f *File) freshen() error {
	s := f.store
	aged := func() Duration {
		if e := f.entry(); e != nil && e.Retention() > 0 && s.ledger.Now().Sub(e.Written) > e.Retention()/2 {
			return e.Retention()
		}
		return 0
	}
	s.catchUpIfIdle()
	s.mu.Lock()
	retention := aged()
	s.mu.Unlock()
	if retention == 0 {
		return nil
	}
	return s.overrule(func() error {
		if retention := aged(); retention > 0 {
			s.ledger.Retain(f.object(), 0, retention)
		}
		return nil
	})
}
