// Package history keeps what a policy knows of objects, cached or not, in
// bounded memory and in a form that can be saved.
package history

import (
	"errors"
	"iter"

	"ebbfs/policy"
	"ebbfs/policy/internal/queue"
)

// Table holds a record for each of the objects that were touched last. Its
// order never depends on the values of IDs. Saving keeps a record's exported
// fields. A pointer to a record is valid until the next Touch.
type Table[R any] struct {
	// Limit is the most records that the table keeps. It may be changed at any time.
	Limit int
	// Keep, if set, marks objects to forget last, such as those that are cached.
	Keep func(policy.ID) bool

	places map[policy.ID]policy.Slot
	rows   []row[R]
	vacant []policy.Slot
	order  queue.Queue
}

type row[R any] struct {
	Object policy.ID
	Record R
}

// keepTries bounds the work of finding a record to forget.
const keepTries = 8

// New makes an empty table.
func New[R any](limit int) *Table[R] {
	return &Table[R]{Limit: limit, places: map[policy.ID]policy.Slot{}}
}

// Len is the number of records.
func (t *Table[R]) Len() int { return len(t.places) }

// Get returns an object's record, or nil. It leaves the order alone.
func (t *Table[R]) Get(object policy.ID) *R {
	if place, ok := t.places[object]; ok {
		return &t.rows[place].Record
	}
	return nil
}

// Touch makes an object the newest and returns its record, which is zero if
// the object was not known. A full table forgets its oldest record.
func (t *Table[R]) Touch(object policy.ID) (record *R, known bool) {
	place, known := t.places[object]
	if known {
		t.order.Touch(place)
		return &t.rows[place].Record, true
	}
	for t.Len() >= max(1, t.Limit) {
		t.forgetOne()
	}
	if last := len(t.vacant) - 1; last >= 0 {
		place, t.vacant = t.vacant[last], t.vacant[:last]
	} else {
		place = policy.Slot(len(t.rows))
		t.rows = append(t.rows, row[R]{})
	}
	t.rows[place].Object, t.places[object] = object, place
	t.order.Push(place)
	return &t.rows[place].Record, false
}

func (t *Table[R]) forgetOne() {
	for try := 0; t.Keep != nil && try < keepTries && t.Keep(t.rows[t.order.Oldest()].Object); try++ {
		t.order.Touch(t.order.Oldest())
	}
	t.Delete(t.rows[t.order.Oldest()].Object)
}

// Delete forgets an object, if it is known.
func (t *Table[R]) Delete(object policy.ID) {
	if place, ok := t.places[object]; ok {
		delete(t.places, object)
		t.order.Remove(place)
		t.rows[place] = row[R]{}
		t.vacant = append(t.vacant, place)
	}
}

// Oldest returns the record that was touched longest ago, or nil.
func (t *Table[R]) Oldest() (policy.ID, *R) {
	if place := t.order.Oldest(); place != policy.NoSlot {
		return t.rows[place].Object, &t.rows[place].Record
	}
	return 0, nil
}

// All yields the records from oldest to newest. The loop may delete the
// object that it is given, but must not touch any.
func (t *Table[R]) All() iter.Seq2[policy.ID, *R] {
	return func(yield func(policy.ID, *R) bool) {
		for place := t.order.Oldest(); place != policy.NoSlot; {
			next := t.order.Newer(place)
			if !yield(t.rows[place].Object, &t.rows[place].Record) {
				return
			}
			place = next
		}
	}
}

// MarshalBinary saves the records and their order. It also lets a *Table be a
// field of a struct given to [Save].
func (t *Table[R]) MarshalBinary() ([]byte, error) {
	rows := make([]row[R], 0, t.Len())
	for object, record := range t.All() {
		rows = append(rows, row[R]{object, *record})
	}
	return Save(rows)
}

// UnmarshalBinary replaces the records with all the saved ones, raising Limit
// if it has to. After an error the table is unchanged.
func (t *Table[R]) UnmarshalBinary(data []byte) error {
	rows, err := Load[[]row[R]](data)
	if err != nil {
		return err
	}
	loaded := New[R](max(t.Limit, len(rows)))
	loaded.Keep, loaded.rows = t.Keep, rows
	for place := range policy.Slot(len(rows)) {
		loaded.places[rows[place].Object] = place
		loaded.order.Push(place)
	}
	if loaded.Len() != len(rows) {
		return errors.New("an object is saved twice")
	}
	*t = *loaded
	return nil
}
