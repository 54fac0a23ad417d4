// Package life estimates how many cycles a device survives under a mix of
// retention classes, and how its blocks must be shared out to get there.
//
// Neighbouring classes form bands, and each band wears its own blocks evenly. A
// band b takes a share s[b] of the cycles, keeps n[b] blocks occupied, and can use
// a block for L[b] cycles, the endurance of its longest class. To last for X
// cycles in all it needs s[b]*X/L[b] blocks to wear out, and never fewer than it
// occupies. The device's life is the greatest X for which some choice of bands has
//
//	sum over b of max(n[b], s[b]*X/L[b]) <= blocks
//
// Without the floor n[b] this is Miner's rule of linear damage, which promises
// too much: blocks that short-lived data occupies cannot spare long-lived data
// any wear.
package life

import "math"

// MaxClasses is the most retention classes that a Mix follows.
const MaxClasses = 16

// PerClass holds a figure for each class.
type PerClass [MaxClasses]float64

// Mix is the running mean of the classes' use. A sample counts in proportion to
// its number, so that what happened early fades with the square of time.
type Mix struct {
	Samples  int64
	Share    PerClass // of the cycles
	Occupied PerClass // blocks
}

// Add counts one cycle of a class, at a moment when each class occupies so many blocks.
func (m *Mix) Add(class int, occupied []int) {
	weight := 2 / float64(m.Samples+2)
	m.Samples++
	for c, blocks := range occupied {
		m.Share[c] -= weight * m.Share[c]
		m.Occupied[c] += weight * (float64(blocks) - m.Occupied[c])
	}
	m.Share[class] += weight
}

// Forget makes all samples so far count as only a few.
func (m *Mix) Forget() { m.Samples = min(m.Samples, 8) }

// Band is a range of classes that share blocks.
type Band struct {
	First, Last int
	Blocks      float64
}

// Plan is the best use of a device for a mix.
type Plan struct {
	// Cycles is the mean that a block survives: X over the count of blocks.
	Cycles float64
	bands  [MaxClasses]Band
	count  int
}

// Bands gives the bands, the longest classes first. They cover the classes up to the longest in use.
func (p *Plan) Bands() []Band { return p.bands[:p.count] }

// leastUse is the share of cycles, and the count of blocks, below which a class is ignored.
const leastUse = 1e-6

// precision is how closely X is bisected.
const precision = 1e-4

// Plan finds the life of so many blocks that each give a class endurance[c] cycles,
// which is above zero and falls with c. It needs a sample.
func (m *Mix) Plan(blocks int, endurance []float64) Plan {
	var room [MaxClasses]int
	used := room[:0]
	for c := range endurance {
		if m.Share[c] > leastUse || m.Occupied[c] > leastUse {
			used = append(used, c)
		}
	}
	// One band for all classes is always possible, and none outlasts the shortest.
	plan := Plan{Cycles: endurance[used[len(used)-1]]}
	for high := endurance[used[0]]; high > plan.Cycles*(1+precision); {
		middle := math.Sqrt(plan.Cycles * high)
		if m.divide(used, endurance, middle*float64(blocks), nil) <= float64(blocks) {
			plan.Cycles = middle
		} else {
			high = middle
		}
	}
	m.divide(used, endurance, plan.Cycles*float64(blocks), &plan)
	return plan
}

// divide gives the fewest blocks that last for so many cycles, and puts their bands in plan.
func (m *Mix) divide(used []int, endurance []float64, cycles float64, plan *Plan) float64 {
	// The first i classes in use need fewest[i] blocks, with a last band that starts at start[i].
	var fewest [MaxClasses + 1]float64
	var start [MaxClasses + 1]int
	for end := 1; end <= len(used); end++ {
		perShare, share, occupied := cycles/endurance[used[end-1]], 0.0, 0.0
		fewest[end] = math.Inf(1)
		for first := end - 1; first >= 0; first-- {
			share, occupied = share+m.Share[used[first]], occupied+m.Occupied[used[first]]
			if need := fewest[first] + max(occupied, share*perShare); need < fewest[end] {
				fewest[end], start[end] = need, first
			}
		}
	}
	for end := len(used); plan != nil && end > 0; end = start[end] {
		band := Band{Last: used[end-1], Blocks: fewest[end] - fewest[start[end]]}
		if start[end] > 0 {
			band.First = used[start[end]-1] + 1
		}
		plan.bands[plan.count] = band
		plan.count++
	}
	return fewest[len(used)]
}
