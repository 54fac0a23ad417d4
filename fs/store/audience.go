package store

import (
	"cmp"
	"slices"

	"ebbfs/fs/store/internal/viewing"
	"ebbfs/policy"
)

// audience is the viewers of one file or object.
type audience struct {
	name    string
	tracker viewing.Tracker
}

// follow accounts for a read, and brings the clock up to date for a view that
// has news for the policy.
func (s *Store) follow(a *audience, cursor *viewing.Cursor, span Span, size Bytes) viewing.Step {
	step := a.tracker.Read(cursor, span, size, s.clock.moment())
	if step.Started {
		s.mu.Lock()
		s.watched[a] = struct{}{}
		s.mu.Unlock()
	}
	if len(step.Reached) > 0 {
		s.catchUpIfIdle()
	}
	return step
}

// begin tells the ledger of a view, once. It runs under mu.
func (s *Store) begin(session *viewing.Session, object policy.ID, size Bytes, viewer Viewer) {
	if session.Begun {
		return
	}
	session.Begun = true
	session.View = policy.View{At: s.ledger.Now(), Object: object, Size: size, User: viewer}
	s.ledger.Begin(&session.View)
	s.changes.learnt = true
	s.views++
	if session.Missed {
		s.missed++
	}
}

// miss notes that a session needed the origin. It runs under mu.
func (s *Store) miss(session *viewing.Session) {
	if !session.Missed && session.Begun {
		s.missed++
	}
	session.Missed = true
}

// sweepViews forgets the sessions that are over, and records those that were views.
func (s *Store) sweepViews(final bool) {
	now := s.clock.moment()
	s.mu.Lock()
	views := s.arrivals
	s.arrivals = nil
	for a := range s.watched {
		over, active := a.tracker.Sweep(now, final)
		if !active {
			delete(s.watched, a)
		}
		for _, ended := range over {
			if v := &ended.Session.View; ended.Session.Begun && s.config.Record != nil {
				views = append(views, View{v.At, a.name, ended.Size, ended.Span, v.User})
			}
		}
	}
	s.mu.Unlock()
	slices.SortStableFunc(views, func(a, b View) int { return cmp.Compare(a.At, b.At) })
	for _, view := range views {
		s.config.Record(view)
	}
}
