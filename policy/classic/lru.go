package classic

import (
	"ebbfs/policy"
	"ebbfs/policy/internal/queue"
)

// FIFO evicts the entry that was written first.
var FIFO = policy.Definition{
	Name:    "fifo",
	Summary: "evicts what was written first",
	New:     func(*policy.Cache, *policy.Options) (policy.Policy, error) { return &fifo{}, nil },
}

// LRU evicts the entry that was used least recently.
var LRU = policy.Definition{
	Name:    "lru",
	Summary: "evicts what was viewed least recently",
	New:     func(*policy.Cache, *policy.Options) (policy.Policy, error) { return &lru{}, nil },
}

// admitAll is the part that every classic policy shares.
type admitAll struct{}

func (admitAll) View(*policy.View) {}

func (admitAll) Admit(*policy.Part) policy.Decision {
	return policy.Decision{Retention: policy.DefaultRetention}
}

type fifo struct {
	admitAll
	order queue.Queue
}

func (f *fifo) Hit(*policy.Entry)                        {}
func (f *fifo) Inserted(e *policy.Entry)                 { f.order.Push(e.Slot) }
func (f *fifo) Victim(*policy.Part) policy.Slot          { return f.order.Oldest() }
func (f *fifo) Removed(e *policy.Entry, _ policy.Reason) { f.order.Remove(e.Slot) }

type lru struct{ fifo }

func (l *lru) Hit(e *policy.Entry) { l.order.Touch(e.Slot) }
