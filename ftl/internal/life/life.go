// Package life estimates how many cycles a device survives under a mix of
// retention classes.
//
// A class c takes a share s[c] of the cycles, keeps n[c] blocks occupied, and
// can use a block for L[c] cycles. To last for X cycles in all it needs
// s[c]*X/L[c] blocks to wear out, and never fewer than the n[c] that it
// occupies. The device's life is the X at which the classes need all N blocks:
//
//	sum over c of max(n[c], s[c]*X/L[c]) = N
//
// Without the floor n[c] this is Miner's rule of linear damage, which promises
// too much: blocks that short-lived data occupies cannot spare long-lived data
// any wear.
package life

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

// Cycles gives the mean cycles per block, X/N, that a device of so many blocks
// survives when a block gives each class endurance[c] cycles. It needs a sample.
func (m *Mix) Cycles(blocks int, endurance []float64) float64 {
	var floored [MaxClasses]bool
	cycles := 0.0
	for changed := true; changed; {
		left, damage := float64(blocks), 0.0
		for c, limit := range endurance {
			if floored[c] {
				left -= m.Occupied[c]
			} else {
				damage += m.Share[c] / max(limit, 1)
			}
		}
		if damage == 0 {
			break
		}
		cycles, changed = max(left, 1)/damage, false
		for c, limit := range endurance {
			if !floored[c] && m.Share[c]*cycles/max(limit, 1) < m.Occupied[c] {
				floored[c], changed = true, true
			}
		}
	}
	return cycles / float64(blocks)
}
