package ebb

import "ebbfs/policy"

const (
	// lessonCapacity bounds the lessons that wait for their outcome: 4 MB.
	lessonCapacity = 1 << 16
	// The first youth chances to learn are all taken, and then an ever smaller
	// share, down to leastShare: the weights have settled by then, and a
	// lesson costs as much as the rest of a view.
	youth      = 1 << 17
	leastShare = 1.0 / 16
	// A view is a chance to learn from the viewed object and from a cached one.
	chancesPerView = 2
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
	ring                  []lesson
	offered, taken, ended int
	// share is the part of the chances to learn that is taken; draw picks them.
	share float64
	draw  uint32
}

// ration sets the share, so that the ring lasts for a horizon of so many views.
func (l *lessons) ration(views float64) {
	l.share = min(max(leastShare, youth/float64(l.offered+1)), 1, lessonCapacity/(chancesPerView*views))
}

// offer may keep a situation until due.
func (l *lessons) offer(s *situation, at row, r *record, due ticks) {
	l.offered++
	// A congruential generator, so that periodic traffic is sampled fairly.
	l.draw = l.draw*1664525 + 1013904223
	if float64(l.draw) >= l.share*(1<<32) || l.taken-l.ended == lessonCapacity {
		return
	}
	if len(l.ring) < lessonCapacity {
		l.ring = append(l.ring, lesson{})
	}
	l.ring[l.taken%lessonCapacity] = lesson{*s, r.Object, due, at, r.Past.Views}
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
	for range 2 * chancesPerView {
		l := e.lessons.next(e.Now)
		if l == nil {
			return
		}
		// An object that was forgotten had gone unviewed for longest.
		var views uint32
		if r := &e.records.all[l.row]; r.Object == l.object && r.Past.Views > l.views {
			views = r.Past.Views - l.views
		}
		e.Forecaster.learn(&l.situation, views, e.Market.Target)
	}
}
