package ebb

import (
	"math"

	"ebbfs/policy"
	"ebbfs/policy/internal/queue"
)

// No one price suits all traffic. Unless the user sets a wear-weight or a
// budget, ebb plays LRU on the side and trims the price to keep these aims.
const (
	// First, ebb has to have more hits than LRU, by leastLead of them.
	leastLead = 0.005
	// While it has, it writes at most thrifty times as much as LRU,
	thrifty = 0.17
	// and while it leads by wideLead, at most frugal times as much. Each is
	// a tenth inside the fifth and the twentieth that the manual promises.
	wideLead = 0.1
	frugal   = 0.045
	gentle   = 1.0 / 40

	// The price changes by a factor of e for 1% of hits or 25% of writes,
	// which is about the rate at which a cache trades one for the other.
	leadGain  = 100
	writeGain = 4
	// trimGain is how fast a lasting error is worked off, per e-fold of the score.
	trimGain = 0.5
	// The trim stays within these powers of e. Beyond them an aim is out of
	// reach, and chasing it would only cost wear or hits.
	lowestTrim  = -4
	highestTrim = 2
	frugalTrim  = 0.8

	// The score starts as if ebb had kept its aims over headStart capacities
	// of LRU's hits and writes, and remembers scoreMemory of them, or
	// scoreViews views if that is more.
	headStart   = 10
	scoreMemory = 500
	scoreViews  = 250_000
)

// shadow is a cache under LRU that holds no data.
type shadow struct {
	order queue.Queue
	used  policy.Space
}

// shadowed is what the shadow holds of an object.
type shadowed struct {
	Parts uint32
	Space policy.Space
}

// score compares ebb with the shadow since the first fill, in capacities.
type score struct {
	Hits, Writes, Wear, RivalHits, RivalWrites float64
	// Views is how many views the sums cover. Trim is the integral term.
	Views, Trim float64
}

// playRival shows the shadow a part that a view has reached.
func (e *ebb) playRival(at row, p *policy.Part) {
	s, t := &e.records.shadow, &e.records
	held := &t.all[at].Shadowed
	if held.Parts != 0 {
		s.order.Remove(at)
	}
	if held.Parts&(1<<p.Index) != 0 {
		e.Score.RivalHits += e.fills(p.FullSpace)
	} else if p.FullSpace <= e.config.Capacity {
		e.Score.RivalWrites += e.fills(p.FullSpace)
		held.Parts |= 1 << p.Index
		held.Space += p.FullSpace
		s.used += p.FullSpace
	}
	if held.Parts != 0 {
		s.order.Push(at)
	}
	for s.used > e.config.Capacity {
		t.unshadow(s.order.Oldest())
	}
}

// Hit adds to ebb's score; View has done the rest.
func (e *ebb) Hit(entry *policy.Entry) { e.Score.Hits += e.fills(entry.FullSpace) }

// trim returns the logarithm of the price factor after some more views.
func (s *score) trim(views, viewsPerTick float64) float64 {
	kept := 1 - views/max(scoreViews, scoreMemory*viewsPerTick)
	s.Hits, s.Writes, s.RivalHits, s.RivalWrites = s.Hits*kept, s.Writes*kept, s.RivalHits*kept, s.RivalWrites*kept
	s.Wear *= kept
	s.Views = s.Views*kept + views

	leadOver := func(aim float64) float64 {
		return leadGain * (s.Hits - (1+aim)*s.RivalHits) / (s.RivalHits + headStart)
	}
	writesOver := func(writes, aim float64) float64 {
		return writeGain * (writes/aim - s.RivalWrites) / (s.RivalWrites + headStart)
	}
	// With every aim kept, the error is -s.Trim, which undoes the trim.
	rise := max(-s.Trim, writesOver(s.Writes, thrifty), writesOver(s.Wear, gentle), min(writesOver(s.Writes, frugal), leadOver(wideLead), frugalTrim-s.Trim))
	err := min(rise, leadOver(leastLead))
	trim := s.Trim + err
	if trim > lowestTrim && trim < highestTrim {
		s.Trim += trimGain * err * views / (s.Views + headStart*viewsPerTick)
	}
	return math.Min(max(trim, lowestTrim), highestTrim)
}
