package classic

import (
	"math"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
	"ebbfs/policy/internal/queue"
)

// perSlot holds a value for each slot.
type perSlot[V any] []V

func (s *perSlot[V]) set(slot policy.Slot, value V) {
	for len(*s) <= int(slot) {
		*s = append(*s, value)
	}
	(*s)[slot] = value
}

// list is a queue that adds up the space of its entries.
type list struct {
	queue.Queue
	space policy.Space
}

func (l *list) add(e *policy.Entry) {
	l.Push(e.Slot)
	l.space += e.Space
}

func (l *list) take(e *policy.Entry) {
	l.Remove(e.Slot)
	l.space -= e.Space
}

// ghosts remembers evicted objects, oldest first, with the space that they
// took. Its fields are exported to be saved.
type ghosts struct {
	Objects *history.Table[policy.Space]
	Space   policy.Space
}

func newGhosts() ghosts { return ghosts{Objects: history.New[policy.Space](math.MaxInt)} }

// restore takes over saved ghosts.
func (g *ghosts) restore(saved ghosts) {
	if saved.Objects != nil {
		saved.Objects.Limit = g.Objects.Limit
		*g = saved
	}
}

func (g *ghosts) add(e *policy.Entry) {
	space, _ := g.Objects.Touch(e.Object)
	g.Space += e.Space - *space
	*space = e.Space
}

// take forgets an object and reports whether it was there.
func (g *ghosts) take(object policy.ID) bool {
	space := g.Objects.Get(object)
	if space != nil {
		g.Space -= *space
		g.Objects.Delete(object)
	}
	return space != nil
}

// trim forgets the oldest ghosts beyond a space. Their number is limited too,
// since empty files take none.
func (g *ghosts) trim(space policy.Space, entries int) {
	for g.Objects.Len() > 0 && (g.Space > space || g.Objects.Len() > history.LimitFor(entries)) {
		oldest, _ := g.Objects.Oldest()
		g.take(oldest)
	}
}

// comeback carries a ghost's return from Admit to Inserted.
type comeback struct {
	object policy.ID
	ghost  bool
}

func (c *comeback) claim(object policy.ID) bool {
	claimed := c.ghost && c.object == object
	*c = comeback{}
	return claimed
}
