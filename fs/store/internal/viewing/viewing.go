// Package viewing tells views from system calls. A view is one pass over a
// file, however many reads and reopenings it takes; a look at a header is none.
//
// Each open file starts a session, which becomes a view once it has read
// enough. Before that, it joins an earlier session if it reads on from where
// that one stopped, or if it reads mostly what that one has not.
package viewing

import (
	"slices"
	"sync"
	"time"

	"ebbfs/policy"
)

const (
	// Chunk is the unit in which a session remembers what it has read.
	Chunk policy.Bytes = 256 << 10
	// mostProbeBytes is more than a player or a scanner needs for a header and an index.
	mostProbeBytes policy.Bytes = 1 << 20
	// longestPause follows Carlsson and Eager, who merge requests under five minutes apart.
	longestPause = 5 * time.Minute
	// mostIdleSessions bounds the memory and the search for a much-read file.
	mostIdleSessions = 32
)

// Moment is the time of a read. Pauses are real time, since players are; a
// jump of the emulated clock ends every session.
type Moment struct {
	Real  time.Time
	Jumps int64
}

// Session is a pass over a file that may turn out to be a view.
type Session struct {
	// View and Begun and Missed belong to the tracker's user.
	View          policy.View
	Begun, Missed bool

	user     policy.User
	covered  chunkSet
	consumed policy.Bytes
	next     policy.Bytes
	last     Moment
	readers  int
	isView   bool
	unread   unread
}

// Cursor is an open file's place among the sessions. The zero value is ready.
type Cursor struct {
	User    policy.User
	session *Session
}

// Step says what a read meant.
type Step struct {
	Session *Session
	IsView  bool
	// Reached lists the chunks that are new to the view. When a session
	// becomes a view, that is all it has read so far.
	Reached []int64
	// Started says that the tracker had no session before.
	Started bool
}

// Ended is a view that is over, with about how much it covered from where.
type Ended struct {
	Session *Session
	Size    policy.Bytes
	Span    policy.Span
}

// Tracker follows the sessions on one file. The zero value is ready, and it is
// safe for concurrent use.
type Tracker struct {
	// mu guards the rest, and the unexported fields of sessions and cursors.
	mu       sync.Mutex
	sessions []*Session
	size     policy.Bytes
	over     []Ended
}

// Read accounts for a read of span, which is not empty, in a file of this size.
func (t *Tracker) Read(cursor *Cursor, span policy.Span, size policy.Bytes, now Moment) Step {
	t.mu.Lock()
	defer t.mu.Unlock()
	step := Step{Started: len(t.sessions) == 0}
	t.size = size
	s := cursor.session
	// Reading far more than the file holds is playing it again.
	if s == nil || s.last.Jumps != now.Jumps || s.consumed > size+size/2+mostProbeBytes {
		s = &Session{user: cursor.User}
		t.sessions = append(t.sessions, s)
		t.move(cursor, s)
	}
	if !s.isView {
		if earlier := t.continuedBy(s, span, now); earlier != nil {
			step.Reached = t.join(cursor, earlier)
			s = earlier
		}
	}
	s.consumed, s.next, s.last = s.consumed+span.Len(), span.End, now
	for chunk := int64(span.Start / Chunk); chunk <= int64((span.End-1)/Chunk); chunk++ {
		if s.covered.add(chunk) && s.isView {
			step.Reached = append(step.Reached, chunk)
		}
	}
	if !s.isView && s.consumed >= min(mostProbeBytes, size/2) {
		if earlier := t.complementedBy(s, now); earlier != nil {
			step.Reached = t.join(cursor, earlier)
			s = earlier
			s.next, s.last = span.End, now
		} else {
			s.isView, step.Reached = true, s.covered.list()
		}
	}
	step.Session, step.IsView = s, s.isView
	return step
}

func (s *Session) resumableBy(other *Session, now Moment) bool {
	return s != other && s.user == other.user && !s.stale(now)
}

func (s *Session) stale(now Moment) bool {
	return s.last.Jumps != now.Jumps || now.Real.Sub(s.last.Real) > longestPause
}

// continuedBy finds an idle session that stopped about where span starts. The
// kernel reads ahead of a player, so the two may overlap.
func (t *Tracker) continuedBy(s *Session, span policy.Span, now Moment) *Session {
	for _, earlier := range slices.Backward(t.sessions) {
		if earlier.readers == 0 && earlier.resumableBy(s, now) && span.Start > 0 &&
			span.Start <= earlier.next && earlier.next < span.End {
			return earlier
		}
	}
	return nil
}

// complementedBy finds a view that has not read most of what s has: s is then
// that view's player after a seek.
func (t *Tracker) complementedBy(s *Session, now Moment) *Session {
	for _, earlier := range slices.Backward(t.sessions) {
		if earlier.isView && earlier.resumableBy(s, now) {
			// Only the latest view counts, or a new viewer would hide behind any that sought ahead.
			if 2*earlier.covered.shared(s.covered) <= s.covered.len() {
				return earlier
			}
			return nil
		}
	}
	return nil
}

// join folds the cursor's session into an earlier one, and returns the chunks
// that this adds to a view.
func (t *Tracker) join(cursor *Cursor, earlier *Session) (reached []int64) {
	s := cursor.session
	for _, chunk := range s.covered.list() {
		if earlier.covered.add(chunk) && earlier.isView {
			reached = append(reached, chunk)
		}
	}
	t.move(cursor, earlier)
	if s.readers == 0 {
		t.end(func(other *Session) bool { return other == s })
	}
	return reached
}

func (t *Tracker) move(cursor *Cursor, to *Session) {
	if cursor.session != nil {
		cursor.session.readers--
	}
	if cursor.session = to; to != nil {
		to.readers++
	}
}

// Close detaches a cursor. Its session can be resumed until it is swept.
func (t *Tracker) Close(cursor *Cursor) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.move(cursor, nil)
	idle := 0
	for _, s := range t.sessions {
		if s.readers == 0 {
			idle++
		}
	}
	t.end(func(s *Session) bool {
		if s.readers > 0 {
			return false
		}
		idle--
		return idle >= mostIdleSessions
	})
}

// Sweep returns the views that are over, or all of them if final, and reports
// whether any session is left.
func (t *Tracker) Sweep(now Moment, final bool) (over []Ended, active bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.end(func(s *Session) bool {
		finished := s.next >= t.size && s.consumed >= t.size
		return final || s.readers == 0 && (finished || s.stale(now))
	})
	over, t.over = t.over, nil
	return over, len(t.sessions) > 0
}

func (t *Tracker) end(isOver func(*Session) bool) {
	t.sessions = slices.DeleteFunc(t.sessions, func(s *Session) bool {
		if !isOver(s) {
			return false
		}
		if s.isView {
			start := policy.Bytes(s.covered.list()[0]) * Chunk
			t.over = append(t.over, Ended{s, t.size, policy.Span{Start: start, End: min(t.size, start+policy.Bytes(s.covered.len())*Chunk)}})
		}
		return true
	})
}
