package ftl

import (
	"errors"

	"ebbfs/nand"
)

const (
	// levelShare is how far a block may fall behind, as a share of its life at the class.
	levelShare = 0.025
	// leastLevelGap keeps levelling cheap on flash that lasts few cycles.
	leastLevelGap = 4
	// coldCycles is how many cycles of the whole device data must sit out to count as cold.
	coldCycles = 4
)

func (w *wearModel) gap(class Class) float64 { return max(levelShare*w.limit[class], leastLevelGap) }

// suitedBlock is dynamic wear levelling. The longest class in use takes the least
// worn block. A shorter one takes the most worn that has not used more of its life
// at that class than the device has, which leaves the young ones for long classes.
func (f *FTL) suitedBlock(class Class) (nand.Block, bool) {
	if class < f.wear.longestInUse {
		if id, found := f.pool.mostWorn(class, f.counts.LifeUsed*f.wear.limit[class]+1); found {
			return id, true
		}
	}
	return f.pool.leastWorn(class)
}

// planLevelling is static wear levelling. It looks for cold data on a block that
// is far less worn than the one just opened: in that class and, in turn, a shorter one.
func (f *FTL) planLevelling(opened *block) {
	if len(f.chores) > 0 {
		return
	}
	gap := f.wear.gap(opened.class)
	behind := wearKey(max(opened.wear-gap, 0))
	for _, class := range [...]int{int(opened.class), int(opened.serial % int64(opened.class+1))} {
		id, found := f.resting.Least(class*wearKeys, class*wearKeys+behind)
		if found && opened.serial-f.blocks[id].serial > coldCycles*int64(len(f.blocks)) {
			f.addChore(id, byLevelling).ceiling = opened.wear + gap
			return
		}
	}
}

// storeCold puts the loaded extents on a worn block of their own, which they let rest.
func (f *FTL) storeCold(class Class, job chore) error {
	s, rest, data := &f.mover.cold, f.mover.extents, f.mover.buffer
	s.class = class
	err := f.store(s, &rest, &data, byLevelling, func(f *FTL, c Class) (nand.Block, bool) {
		id, found := f.pool.mostWorn(c, job.ceiling)
		return id, found && f.blocks[id].wear > f.blocks[job.block].wear+f.wear.gap(c)/2
	})
	f.mu.Lock()
	defer f.mu.Unlock()
	f.seal(s)
	if errors.Is(err, errNoBlock) {
		return nil
	}
	return err
}
