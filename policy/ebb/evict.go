package ebb

import (
	"math/bits"

	"ebbfs/policy"
)

// What the user stored last is safe from eviction while it takes up to
// 1/unreadDivisor of the cache: it has had no chance to be viewed yet.
const unreadDivisor = 4

// Inserted starts to govern an entry.
func (e *ebb) Inserted(entry *policy.Entry) {
	at := e.rowOf(entry.Object)
	if at == noRow {
		at = e.records.touch(entry.Object)
	}
	r := &e.records.all[at]
	if r.held == 0 {
		e.records.idle.Remove(at)
		e.list(at)
		if r.Since == 0 || r.Since > entry.Written {
			r.Since = entry.Written
		}
	}
	r.held |= 1 << entry.Index
	e.resize(at, entry.Space)
	if entry.Written == e.cache.Now() {
		e.charge(entry.Space, entry.Retention())
	}
}

// Resized follows an entry that grows as it is read or written.
func (e *ebb) Resized(entry *policy.Entry, delta policy.Space) {
	e.resize(e.rowOf(entry.Object), delta)
	e.charge(max(0, delta), entry.Retention())
}

// Removed stops governing an entry. The object's views are remembered.
func (e *ebb) Removed(entry *policy.Entry, why policy.Reason) {
	at := e.rowOf(entry.Object)
	r := &e.records.all[at]
	r.held &^= 1 << entry.Index
	e.resize(at, -entry.Space)
	if why != policy.Spared {
		e.Turnover.depart(e.fills(entry.Space))
	}
	if r.held != 0 {
		return
	}
	e.unlist(at)
	e.records.idle.Push(at)
	if r.verdict = (verdict{}); why != policy.Spared {
		r.Since, r.Unread = 0, false
	}
}

// Victim gives up the weakest parts of the object of least worth.
func (e *ebb) Victim(p *policy.Part) policy.Slot {
	r := &e.records.all[e.loser(p)]
	parts, _ := r.weakest()
	if r.Unread || r.Object == p.Object {
		return e.cache.Find(r.Object, int32(bits.Len32(parts)-1))
	}
	for ; parts&(parts-1) != 0; parts &= parts - 1 {
		e.cache.Evict(e.cache.Find(r.Object, int32(bits.TrailingZeros32(parts))))
	}
	return e.cache.Find(r.Object, int32(bits.TrailingZeros32(parts)))
}

// loser picks the object that gives way to p. That is p's own only if it has a
// part of less worth than p and all others, or if there is no other.
func (e *ebb) loser(p *policy.Part) row {
	own := e.rowOf(p.Object)
	at, worth := e.ranking.lowest(noRow)
	if at != noRow && at == own {
		if _, least := e.records.all[own].weakest(); p.Forced || least >= e.records.all[own].shareOf(p.Index) {
			at, worth = e.ranking.lowest(own)
		}
	}
	oldest := e.unread.Oldest()
	if oldest != noRow && oldest == own {
		oldest = e.unread.Newer(own)
	}
	switch {
	case oldest == noRow && at == noRow:
		return own
	case oldest == noRow:
		return at
	case at == noRow, e.unreadExcess() > 0 && e.forecast(&e.records.all[oldest]) <= worth:
		return oldest
	}
	return at
}

func (e *ebb) unreadExcess() policy.Space {
	return max(0, e.unreadSpace-e.config.Capacity/unreadDivisor)
}

// room is the space that can be had without losing anything that was viewed.
func (e *ebb) room() policy.Space { return e.cache.Free() + e.unreadExcess() }

// marginal is the worth of what an object of the usual size would displace.
func (e *ebb) marginal() float64 {
	if float64(e.room())*float64(e.records.heldCount()) >= float64(e.cache.Evictable()) {
		return 0
	}
	_, worth := e.ranking.lowest(noRow)
	return worth
}

// list puts an object that has become cached in its queue.
func (e *ebb) list(at row) {
	if r := &e.records.all[at]; r.Unread {
		e.unread.Push(at)
		e.unreadSpace += r.space
		return
	}
	e.stale.Push(at)
}

func (e *ebb) unlist(at row) {
	if r := &e.records.all[at]; r.Unread {
		e.unread.Remove(at)
		e.unreadSpace -= r.space
		return
	}
	e.stale.Remove(at)
	e.ranking.remove(at)
}

func (e *ebb) resize(at row, delta policy.Space) {
	r := &e.records.all[at]
	r.space += delta
	if r.Unread {
		e.unreadSpace += delta
	} else if r.held != 0 {
		e.grade(at, e.forecast(r))
	}
}

// grade ranks a cached object by its weakest parts, given its forecast.
func (e *ebb) grade(at row, views float64) {
	r := &e.records.all[at]
	parts, least := r.weakest()
	space := r.space
	if parts != r.held {
		space = space / policy.Space(bits.OnesCount32(r.held)) * policy.Space(bits.OnesCount32(parts))
	}
	e.ranking.set(at, views*least.ratio(), space)
}
