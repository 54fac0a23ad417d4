package classic

import (
	"ebbfs/policy"
	"ebbfs/policy/internal/queue"
)

// SIEVE is the policy of Zhang, Yang, Yue, Vigfusson and Rashmi (NSDI 2024).
var SIEVE = policy.Definition{
	Name:    "sieve",
	Summary: "sweeps from old to new and evicts what has had no hit since the last sweep",
	New: func(*policy.Cache, *policy.Options) (policy.Policy, error) {
		return &sieve{hand: policy.NoSlot}, nil
	},
}

type sieve struct {
	admitAll
	order   queue.Queue
	visited perSlot[bool]
	hand    policy.Slot
}

func (s *sieve) Hit(e *policy.Entry) { s.visited[e.Slot] = true }

func (s *sieve) Inserted(e *policy.Entry) {
	s.order.Push(e.Slot)
	s.visited.set(e.Slot, e.Hits > 0)
}

func (s *sieve) Victim(*policy.Part) policy.Slot {
	for ; s.hand == policy.NoSlot || s.visited[s.hand]; s.hand = s.order.Newer(s.hand) {
		if s.hand != policy.NoSlot {
			s.visited[s.hand] = false
		}
	}
	return s.hand
}

func (s *sieve) Removed(e *policy.Entry, _ policy.Reason) {
	if s.hand == e.Slot {
		s.hand = s.order.Newer(e.Slot)
	}
	s.order.Remove(e.Slot)
}
