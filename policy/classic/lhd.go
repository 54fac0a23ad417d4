package classic

import (
	"math"
	"math/bits"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
)

// LHD is least hit density, by Beckmann, Chen and Cidon (NSDI 2018).
var LHD = policy.Definition{
	Name:    "lhd",
	Summary: "evicts what is expected to give the fewest hits for its space and time",
	Options: []policy.Option{
		{Name: "samples", Default: "64", Help: "entries compared for each eviction"},
		seedOption,
	},
	New: func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		l := &lhd{cache: c, samples: options.Int("samples", 1, 4096), urn: newUrn(options)}
		l.fit()
		return l, nil
	},
}

const (
	// Ages are counted in views and binned by logarithm, four bins to a
	// doubling, so that no coarsening has to be tuned to the cache's size.
	ageBins = 4 * 40
	// Entries are classed by their number of hits, binned in the same way.
	lhdClasses = 24
	// Every fitInterval views, or once per entry if that is more, densities
	// are worked out again and the counts fade.
	fitInterval = 2048
	countsKept  = 0.9
	// imaginedWait is in bin widths: about twice the age.
	imaginedWait = 12
	// Explorers take 1% of the space and stay for explorerAge views per entry,
	// to learn of ages that others do not reach.
	explorerShare = 100
	explorerAge   = 32
)

var _ policy.Historian = (*lhd)(nil)

type lhd struct {
	admitAll
	cache   *policy.Cache
	samples int
	urn     urn
	tags    perSlot[lhdTag]
	// clock counts views.
	clock, nextFit uint64
	exploring      policy.Space
	counts         [lhdClasses]lifetimeCounts
	density        [lhdClasses][ageBins]float64
}

// lifetimeCounts tells at what ages the lifetimes of a class ended.
type lifetimeCounts struct{ Hits, Evictions [ageBins]float64 }

type lhdTag struct {
	touched uint64
	class   int
	// explores is the space charged to an explorer, and zero for other entries.
	explores policy.Space
}

func ageBin(age uint64) int {
	shift := max(0, bits.Len64(age)-3)
	return min(ageBins-1, 4*shift+int(age>>shift))
}

func binWidth(bin int) float64 { return math.Ldexp(1, max(0, bin/4-1)) }

func (l *lhd) View(*policy.View) {
	if l.clock++; l.clock >= l.nextFit {
		l.fit()
	}
}

// fit sets each density to the hits still to come at an age, over the time
// still to be spent in the cache.
func (l *lhd) fit() {
	l.nextFit = l.clock + uint64(max(fitInterval, len(l.urn.slots)))
	for class := range l.counts {
		counts := &l.counts[class]
		var hits, lifetimes, timeLeft float64
		for bin := ageBins - 1; bin >= 0; bin-- {
			hits += counts.Hits[bin]
			lifetimes += counts.Hits[bin] + counts.Evictions[bin]
			timeLeft += lifetimes * binWidth(bin)
			// One imagined hit, after a wait that grows with age, ranks the ages
			// that have no data and gives them a chance to get some.
			l.density[class][bin] = (hits + 1) / (timeLeft + imaginedWait*binWidth(bin))
			counts.Hits[bin] *= countsKept
			counts.Evictions[bin] *= countsKept
		}
	}
}

func (l *lhd) Inserted(e *policy.Entry) {
	tag := lhdTag{touched: l.clock, class: classOf(e)}
	if l.urn.source.IntN(explorerShare) == 0 && l.exploring+e.FullSpace <= l.cache.Config().Capacity/explorerShare {
		tag.explores = e.FullSpace
		l.exploring += tag.explores
	}
	l.tags.set(e.Slot, tag)
	l.urn.add(e.Slot)
}

func (l *lhd) Hit(e *policy.Entry) {
	tag := &l.tags[e.Slot]
	age := l.clock - tag.touched
	l.counts[tag.class].Hits[ageBin(age)]++
	l.exploring -= tag.explores
	*tag = lhdTag{touched: l.clock, class: classOf(e)}
}

func classOf(e *policy.Entry) int { return min(lhdClasses-1, ageBin(uint64(e.Hits))) }

func (l *lhd) Victim(*policy.Part) policy.Slot {
	victim, lowest := policy.NoSlot, math.Inf(1)
	for range l.samples {
		slot := l.urn.draw()
		tag := &l.tags[slot]
		age := l.clock - tag.touched
		density := l.density[tag.class][ageBin(age)] / float64(max(1, l.cache.Entry(slot).Space))
		if tag.explores > 0 && age < explorerAge*uint64(len(l.urn.slots)) {
			density++
		}
		if density < lowest {
			victim, lowest = slot, density
		}
	}
	return victim
}

func (l *lhd) Removed(e *policy.Entry, why policy.Reason) {
	tag := &l.tags[e.Slot]
	if why == policy.Evicted || why == policy.Expired {
		l.counts[tag.class].Evictions[ageBin(l.clock-tag.touched)]++
	}
	l.exploring -= tag.explores
	l.urn.remove(e.Slot)
}

func (l *lhd) MarshalBinary() ([]byte, error) { return history.Save(&l.counts) }

func (l *lhd) UnmarshalBinary(data []byte) error {
	counts, err := history.Load[[lhdClasses]lifetimeCounts](data)
	if err == nil {
		l.counts = counts
		l.fit()
	}
	return err
}
