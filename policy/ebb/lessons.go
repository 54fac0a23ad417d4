package ebb

import "ebbfs/policy"

const (
	// lessonCapacity bounds the lessons that wait for their outcome: 4 MB.
	lessonCapacity = 1 << 16
	// After each youth of this many lessons a smaller share of the chances to
	// learn is taken, down to leastShare: the weights have settled by then,
	// and learning is half of the work of a view.
	youth      = 1 << 19
	leastShare = 1.0 / 8
)

// lesson is a forecast that waits for the horizon to pass.
type lesson struct {
	situation situation
	object    policy.ID
	due       ticks
	row       row
	// views is the object's count when the forecast was made.
	views uint32
}

// lessons is a ring of waiting lessons, oldest first.
type lessons struct {
	ring         []lesson
	taken, ended int
	// share is the part of the chances to learn that is taken; draw picks them.
	share float64
	draw  uint32
}

// pace spreads the ring over the chances that come within a horizon.
func (l *lessons) pace(chances float64) {
	l.share = min(max(leastShare, youth/float64(l.taken+1)), 1, lessonCapacity/chances)
}

// offer may keep a situation until due.
func (l *lessons) offer(s *situation, at row, r *record, due ticks) {
	// A congruential generator, so that periodic traffic is sampled fairly.
	l.draw = l.draw*1664525 + 1013904223
	if float64(l.draw) >= l.share*(1<<32) || l.taken-l.ended == lessonCapacity {
		return
	}
	if len(l.ring) < lessonCapacity {
		l.ring = append(l.ring, lesson{})
	}
	l.ring[l.taken%lessonCapacity] = lesson{*s, r.Object, due, at, r.Views}
	l.taken++
}

// next returns a lesson that is due, or nil.
func (l *lessons) next(now ticks) *lesson {
	if l.ended == l.taken || l.ring[l.ended%lessonCapacity].due >= now {
		return nil
	}
	l.ended++
	return &l.ring[(l.ended-1)%lessonCapacity]
}

// study learns from the lessons that are due. It takes up to twice as many as
// a view offers, which keeps up and yet bounds the work.
func (e *ebb) study() {
	for range 4 {
		l := e.lessons.next(e.Now)
		if l == nil {
			return
		}
		// An object that was forgotten had gone unviewed for longest.
		var views uint32
		if r := &e.records.all[l.row]; r.Object == l.object && r.Views > l.views {
			views = r.Views - l.views
		}
		e.Forecaster.learn(&l.situation, views, e.Market.Target)
	}
}
