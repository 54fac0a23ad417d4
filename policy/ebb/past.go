package ebb

import "math"

// ticks is time on the clock that counts views.
type ticks float64

// Each counter remembers four times as long as the one before, from an eighth
// of a tick (a viewer who comes straight back) to slowestMemory (a title that
// is steady through thousands of turnovers of the cache).
const (
	counterCount        = 8
	slowestMemory ticks = 2048
)

// counters are an object's views, decayed at several speeds, fastest first.
type counters [counterCount]float32

// past sums up an object's views.
type past struct {
	// Counters and Age, the time since the first view, are as of Last.
	Counters counters
	Last     ticks
	Age      float32
	Views    uint32
}

// countersAt decays the counters to now.
func (p *past) countersAt(now ticks, decayed *counters) {
	// Below this a counter is nothing, and denormal numbers are slow.
	const negligible = 1e-9
	if now == p.Last {
		*decayed = p.Counters
		return
	}
	kept := fade(float64((now - p.Last) / slowestMemory))
	for i := counterCount - 1; i >= 0; i-- {
		decayed[i] = p.Counters[i] * float32(kept)
		kept *= kept
		if kept *= kept; kept < negligible {
			kept = 0
		}
	}
}

// fade is exp(-x). Nearly every x is so small that a short series is exact enough.
func fade(x float64) float64 {
	if x < 1.0/16 {
		return 1 - x*(1-x*(1.0/2-x*(1.0/6-x*(1.0/24))))
	}
	return math.Exp(-x)
}

func (p *past) ageAt(now ticks) ticks { return ticks(p.Age) + now - p.Last }

// count adds a view.
func (p *past) count(now ticks) {
	if p.Views > 0 {
		p.countersAt(now, &p.Counters)
		p.Age = float32(p.ageAt(now))
	}
	for i := range p.Counters {
		p.Counters[i]++
	}
	p.Last = now
	p.Views = min(p.Views, math.MaxUint32-1) + 1
}
