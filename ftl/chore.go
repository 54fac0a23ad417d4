package ftl

import "ebbfs/nand"

// chore is a block to be emptied, in the cycle that serial names.
type chore struct {
	block  nand.Block
	serial int64
	cause  cause
	// ontoWorn sends the data to the most worn blocks that can hold it.
	ontoWorn bool
	// ceiling is the wearKey below which levelling looks for a block.
	ceiling int
}

func (f *FTL) addChore(id nand.Block, cause cause) *chore {
	f.chores = append(f.chores, chore{block: id, serial: f.blocks[id].serial, cause: cause})
	f.hasChores.Store(true)
	return &f.chores[len(f.chores)-1]
}

// doChores does the pending work, unless another goroutine is moving data. The
// caller's own request has succeeded, so a failure here is not reported: the
// data stays where it is, and the cause comes up again.
func (f *FTL) doChores() {
	if !f.hasChores.Load() || !f.gcMu.TryLock() {
		return
	}
	defer f.gcMu.Unlock()
	f.mu.Lock()
	jobs, logFull := f.chores, f.log.full()
	f.chores = nil
	f.hasChores.Store(false)
	usable := f.usable() == nil
	f.mu.Unlock()
	if !usable {
		return
	}
	if logFull {
		_ = f.commit()
	}
	for _, job := range jobs {
		if job.cause != byLevelling {
			// A bad block gives nothing back for the block that its data takes.
			_ = f.makeRoom(0)
		}
		_ = f.move(job)
	}
}
