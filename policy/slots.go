package policy

// entriesPerPage is how many entries are allocated at a time.
const entriesPerPage = 256

// entryTable holds the entries by slot. It grows by pages, so that growing
// copies nothing and leaves no garbage.
type entryTable struct {
	// pages are slices, since the nil check on a pointer to an array would cost a cache miss.
	pages  [][]Entry
	count  Slot
	vacant []Slot
}

func (t *entryTable) at(slot Slot) *Entry {
	return &t.pages[uint32(slot)/entriesPerPage][uint32(slot)%entriesPerPage]
}

// take returns a vacant entry, of which only Slot is set.
func (t *entryTable) take() *Entry {
	if last := len(t.vacant) - 1; last >= 0 {
		slot := t.vacant[last]
		t.vacant = t.vacant[:last]
		return t.at(slot)
	}
	if t.count%entriesPerPage == 0 {
		t.pages = append(t.pages, make([]Entry, entriesPerPage))
	}
	e := t.at(t.count)
	e.Slot = t.count
	t.count++
	return e
}

func (t *entryTable) release(e *Entry) {
	e.state = vacant
	t.vacant = append(t.vacant, e.Slot)
}

// slotIndex finds the slot of a part. It is a hash table with linear probing,
// which under the churn of a full cache is about three times as fast as a map.
// It keeps no keys, since the entries have them.
type slotIndex struct {
	cells []indexCell
	count int
}

// indexCell is empty when it is zero; no hash is.
type indexCell struct {
	hash uint32
	slot Slot
}

func hashOf(object ID, index int32) uint32 {
	const goldenRatio = 0x9E3779B97F4A7C15
	mixed := (uint64(object) + uint64(index)*goldenRatio) * goldenRatio
	return uint32((mixed^mixed>>32)*goldenRatio>>32) | 1<<31
}

func (x *slotIndex) find(entries *entryTable, object ID, index int32) *Entry {
	hash, mask := hashOf(object, index), uint32(len(x.cells)-1)
	for at := hash; x.cells[at&mask].hash != 0; at++ {
		if cell := x.cells[at&mask]; cell.hash == hash {
			if e := entries.at(cell.slot); e.Object == object && e.Index == index {
				return e
			}
		}
	}
	return nil
}

func (x *slotIndex) add(e *Entry) {
	// A sparse table makes the probes of a miss predictable; a large one is kept denser.
	const smallTable = 1 << 16
	if x.count++; x.count*2 > len(x.cells) || x.count*8 > len(x.cells) && len(x.cells) < smallTable {
		old := x.cells
		x.cells = make([]indexCell, 2*len(old))
		for _, cell := range old {
			if cell.hash != 0 {
				x.place(cell)
			}
		}
	}
	x.place(indexCell{hashOf(e.Object, e.Index), e.Slot})
}

func (x *slotIndex) place(cell indexCell) {
	at, mask := cell.hash, uint32(len(x.cells)-1)
	for x.cells[at&mask].hash != 0 {
		at++
	}
	x.cells[at&mask] = cell
}

// remove closes the hole by moving later cells back (Knuth, Algorithm 6.4R).
func (x *slotIndex) remove(e *Entry) {
	gone, mask := indexCell{hashOf(e.Object, e.Index), e.Slot}, uint32(len(x.cells)-1)
	hole := gone.hash
	for x.cells[hole&mask] != gone {
		hole++
	}
	for at := hole + 1; x.cells[at&mask].hash != 0; at++ {
		if cell := x.cells[at&mask]; (at-cell.hash)&mask >= (at-hole)&mask {
			x.cells[hole&mask], hole = cell, at
		}
	}
	x.cells[hole&mask] = indexCell{}
	x.count--
}
