package ftl

import "ebbfs/nand"

// timers is a binary heap of the blocks that have a lapse or a refresh ahead.
// container/heap would allocate for each block that it is given.
type timers struct {
	heap   []timer
	blocks []block
}

type timer struct {
	due   nand.Time
	block nand.Block
}

func (t *timers) first() timer {
	if len(t.heap) == 0 {
		return timer{due: never}
	}
	return t.heap[0]
}

// advance makes a block due no later than due.
func (t *timers) advance(id nand.Block, due nand.Time) {
	if at := t.blocks[id].timer; at == 0 || due < t.heap[at-1].due {
		t.set(id, due)
	}
}

// set says when a block is due; never takes it out.
func (t *timers) set(id nand.Block, due nand.Time) {
	at, entry := int(t.blocks[id].timer)-1, timer{due, id}
	switch {
	case at < 0 && due == never:
		return
	case at < 0:
		at, t.heap = len(t.heap), append(t.heap, entry)
	case due == never:
		last := len(t.heap) - 1
		t.blocks[id].timer, entry, t.heap = 0, t.heap[last], t.heap[:last]
		if at == last {
			return
		}
	}
	for ; at > 0 && entry.due < t.heap[(at-1)/2].due; at = (at - 1) / 2 {
		t.put(at, t.heap[(at-1)/2])
	}
	for child := 2*at + 1; child < len(t.heap); at, child = child, 2*child+1 {
		if child+1 < len(t.heap) && t.heap[child+1].due < t.heap[child].due {
			child++
		}
		if entry.due <= t.heap[child].due {
			break
		}
		t.put(at, t.heap[child])
	}
	t.put(at, entry)
}

func (t *timers) put(at int, entry timer) {
	t.heap[at], t.blocks[entry.block].timer = entry, int32(at+1)
}
