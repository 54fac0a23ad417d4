package ebb

import (
	"math"

	"ebbfs/policy"
	"ebbfs/policy/internal/queue"
)

// ticks is time on the clock that counts views.
type ticks float64

const (
	// Each counter remembers four times as long as the one before, from an
	// eighth of a tick (a viewer who comes straight back) to slowestMemory
	// (a title that is steady for thousands of turnovers).
	counterCount        = 8
	slowestMemory ticks = 2048

	// minRecords takes about 10 MB, and lets a small cache remember a library.
	minRecords = 1 << 16
	// recordsPerHeld lets a large cache remember several times what it holds.
	recordsPerHeld = 8
)

// counters are an object's views, decayed at several speeds, fastest first.
type counters [counterCount]float32

// record is what ebb knows of an object. The exported fields are saved.
type record struct {
	Object policy.ID
	// Counters are as of Last.
	Counters    counters
	First, Last ticks
	Views       uint32
	// Unread marks an object that the user stored and nobody has viewed since.
	Unread bool
	// Since is when the object's present stay in the cache began.
	Since policy.Time
	// Audience is nil for an object that is kept whole.
	Audience *curve
	Shadowed shadowed

	// held has a bit for each cached part; space is what they take.
	held    uint32
	space   policy.Space
	verdict verdict
}

// countersAt decays the counters to now.
func (r *record) countersAt(now ticks) (decayed counters) {
	// Below this a counter is nothing, and denormal numbers are slow.
	const negligible = 1e-9
	if now == r.Last {
		return r.Counters
	}
	decay := math.Exp(float64((r.Last - now) / slowestMemory))
	for i := counterCount - 1; i >= 0 && decay > negligible; i-- {
		decayed[i] = r.Counters[i] * float32(decay)
		decay *= decay
		decay *= decay
	}
	return decayed
}

func (r *record) count(now ticks) {
	if r.Views == 0 {
		r.First = now
	} else {
		r.Counters = r.countersAt(now)
	}
	for i := range r.Counters {
		r.Counters[i]++
	}
	r.Last = now
	r.Views = max(r.Views, r.Views+1)
}

// row numbers a record. Unlike history.Table, the table hands rows out, so
// that the ranking and the lessons reach a record without hashing.
type row = policy.Slot

const noRow = policy.NoSlot

// records holds the objects that are cached and those viewed most recently.
type records struct {
	all  []record
	rows map[policy.ID]row
	// idle orders the records that are not cached, the next to forget first.
	idle   queue.Queue
	shadow shadow
}

func (t *records) find(object policy.ID) row {
	if at, ok := t.rows[object]; ok {
		return at
	}
	return noRow
}

// heldCount is the number of objects with a cached part.
func (t *records) heldCount() int { return len(t.all) - t.idle.Len() }

// touch returns an object's row, which it makes if need be.
func (t *records) touch(object policy.ID) row {
	at := t.find(object)
	switch {
	case at != noRow:
		if t.all[at].held == 0 {
			t.idle.Touch(at)
		}
		return at
	case len(t.all) < max(minRecords, recordsPerHeld*t.heldCount()):
		return t.add(record{Object: object})
	}
	at = t.idle.Oldest()
	t.idle.Touch(at)
	t.unshadow(at)
	delete(t.rows, t.all[at].Object)
	t.all[at], t.rows[object] = record{Object: object}, at
	return at
}

func (t *records) unshadow(at row) {
	if held := &t.all[at].Shadowed; held.Parts != 0 {
		t.shadow.order.Remove(at)
		t.shadow.used -= held.Space
		*held = shadowed{}
	}
}

func (t *records) add(r record) row {
	at := row(len(t.all))
	t.all, t.rows[r.Object] = append(t.all, r), at
	t.idle.Push(at)
	return at
}
