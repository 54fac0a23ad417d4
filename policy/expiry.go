package policy

import "slices"

// expiryQueue orders entries by expiry. A policy uses few retentions, so the
// entries fall into a few lanes that are each sorted already; unlike a heap,
// that makes adding and removing constant work.
type expiryQueue struct {
	lanes []*expiryLane
	// earliest is at or before the first expiry.
	earliest Time
}

type expiryLane struct{ first, last Slot }

type expiryLinks struct {
	lane       *expiryLane
	prev, next Slot
}

func (q *expiryQueue) add(entries *entryTable, e *Entry) {
	if e.Expires == Never {
		return
	}
	q.earliest = min(q.earliest, e.Expires)
	var best *expiryLane
	for _, lane := range q.lanes {
		end := entries.at(lane.last).Expires
		if end <= e.Expires && (best == nil || end > entries.at(best.last).Expires) {
			best = lane
		}
	}
	if best == nil {
		best = &expiryLane{e.Slot, e.Slot}
		q.lanes = append(q.lanes, best)
		e.expiry = expiryLinks{best, NoSlot, NoSlot}
		return
	}
	e.expiry = expiryLinks{best, best.last, NoSlot}
	entries.at(best.last).expiry.next = e.Slot
	best.last = e.Slot
}

func (q *expiryQueue) remove(entries *entryTable, e *Entry) {
	links := e.expiry
	if links.lane == nil {
		return
	}
	e.expiry.lane = nil
	if links.prev == NoSlot {
		links.lane.first = links.next
	} else {
		entries.at(links.prev).expiry.next = links.next
	}
	if links.next == NoSlot {
		links.lane.last = links.prev
	} else {
		entries.at(links.next).expiry.prev = links.prev
	}
	if links.lane.first == NoSlot {
		q.lanes = slices.DeleteFunc(q.lanes, func(lane *expiryLane) bool { return lane == links.lane })
	}
}

// first returns the entry that expires next, or NoSlot, and makes earliest exact.
func (q *expiryQueue) first(entries *entryTable) Slot {
	first := NoSlot
	q.earliest = Never
	for _, lane := range q.lanes {
		if at := entries.at(lane.first).Expires; at < q.earliest {
			first, q.earliest = lane.first, at
		}
	}
	return first
}
