package ftl

import (
	"errors"
	"math"
	"slices"

	"ebbfs/nand"
)

const (
	// reviewCycles is how many blocks are opened between two estimates of the device's life.
	reviewCycles = 32
	// leastShare of the cycles makes a class count as in use.
	leastShare = 1e-4
)

// wearModel holds what the profile and the mix of classes say about wear. Its slices are by class.
type wearModel struct {
	// full and relaxed are the cycles of an average block at full and at the lowest voltage.
	full, relaxed []float64
	// limit is the block.wear at which a class can no longer be held, judged from blocks in use.
	limit        []float64
	reclaimReads int64
	// goodBlocks is how many were not bad from the factory.
	goodBlocks int

	longestInUse Class
	// cycleCost is the share of the device's life that opening a block uses.
	cycleCost float64
}

func newWearModel(device *nand.Device, classes Classes) wearModel {
	profile, blocks := device.Profile(), device.Geometry().Blocks
	w := wearModel{reclaimReads: profile.ReclaimReads(), goodBlocks: blocks - profile.FactoryBadBlocks(blocks)}
	for _, retention := range classes {
		endurance := profile.Endurance(retention, device.Temperature())
		w.full, w.relaxed = append(w.full, float64(endurance.Cycles)), append(w.relaxed, float64(endurance.RelaxedCycles))
	}
	w.limit = slices.Clone(w.relaxed)
	return w
}

// condition is what the device says of a block.
type condition struct {
	holds  uint8
	cycles int32
	wear   float64
}

// inspect asks the device about a block that holds no more than so many classes.
func (f *FTL) inspect(id nand.Block, holds uint8) condition {
	for holds > 0 && !f.device.CanHold(id, f.classes[holds-1]) {
		holds--
	}
	return condition{holds, int32(f.device.Info(id).Cycles), f.device.LifeUsed(id, f.classes[0]) * f.wear.relaxed[0]}
}

func (f *FTL) note(b *block, c condition) {
	f.setHolds(b, c.holds)
	b.cycles, b.wear, b.readsLeft = c.cycles, c.wear, f.wear.reclaimReads
}

// chargeCycle accounts for a block that has been opened.
func (f *FTL) chargeCycle(id nand.Block) {
	b, mix := &f.blocks[id], &f.counts.Mix
	mix.Add(int(b.class), f.occupied)
	if mix.Samples < reviewCycles || mix.Samples%reviewCycles == 0 || b.class > f.wear.longestInUse {
		if used := f.device.LifeUsed(id, f.classes[b.class]); used > 0 && used < 1 {
			f.wear.limit[b.class] = b.wear / used
		}
		f.review()
	}
	f.setLifeUsed(f.counts.LifeUsed + f.wear.cycleCost)
}

// review estimates the device's life anew from the mix of classes.
func (f *FTL) review() {
	w, mix := &f.wear, &f.counts.Mix
	w.cycleCost = 1 / (mix.Cycles(w.goodBlocks, w.relaxed) * float64(w.goodBlocks))
	for w.longestInUse = Class(len(f.classes) - 1); w.longestInUse > 0 && mix.Share[w.longestInUse] < leastShare; {
		w.longestInUse--
	}
}

// catchUp charges the cycles that the device has seen and a crash kept from the journal.
func (f *FTL) catchUp(cycles int64) {
	c := &f.counts
	if missed := max(cycles-c.Cycles, 0); c.Mix.Samples > 0 {
		f.review()
		c.LifeUsed += float64(missed) * f.wear.cycleCost
	} else {
		// No class is on record, so assume the one that costs most.
		c.LifeUsed += float64(missed) / (max(slices.Min(f.wear.relaxed), 1) * float64(f.wear.goodBlocks))
	}
	c.Cycles = max(cycles, c.Cycles)
	f.setLifeUsed(c.LifeUsed)
}

func (f *FTL) setLifeUsed(share float64) {
	f.counts.LifeUsed = min(share, 1)
	f.lifeUsed.Store(math.Float64bits(f.counts.LifeUsed))
}

// noteRefusal ends the device's life when wear keeps the host from a class that a new device could hold.
func (f *FTL) noteRefusal(class Class, err error) {
	if errors.Is(err, ErrWornOut) && f.wear.relaxed[class] > 0 {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.setLifeUsed(1)
	}
}

// LifeUsed gives the share of the device's life that is consumed, from 0 to 1,
// for the mix of classes that it has been serving. It never falls, and takes no lock.
func (f *FTL) LifeUsed() float64 { return math.Float64frombits(f.lifeUsed.Load()) }
