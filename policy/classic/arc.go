package classic

import (
	"ebbfs/policy"
	"ebbfs/policy/internal/history"
)

// ARC is the adaptive replacement cache of Megiddo and Modha (FAST 2003).
var ARC = policy.Definition{
	Name:    "arc",
	Summary: "balances recency and frequency by watching what it evicted too soon",
	New: func(c *policy.Cache, _ *policy.Options) (policy.Policy, error) {
		return &arc{capacity: c.Config().Capacity, past: arcPast{Recent: newGhosts(), Frequent: newGhosts()}}, nil
	},
}

var (
	_ policy.Resizer   = (*arc)(nil)
	_ policy.Historian = (*arc)(nil)
)

type arc struct {
	admitAll
	capacity policy.Space
	// recent (T1) holds what has had no hit, and frequent (T2) the rest.
	recent, frequent list
	home             perSlot[*list]
	past             arcPast
	comeback         comeback
	// wasFrequent tells that the part being admitted was found in B2.
	wasFrequent bool
}

type arcPast struct {
	// Recent (B1) and Frequent (B2) were evicted from the list of that name.
	Recent, Frequent ghosts
	// Target (p) is the space that the recent list should take.
	Target float64
}

func (a *arc) Admit(p *policy.Part) policy.Decision {
	past := &a.past
	b1, b2, space := float64(max(1, past.Recent.Space)), float64(max(1, past.Frequent.Space)), float64(p.FullSpace)
	wasRecent := past.Recent.take(p.Object)
	a.wasFrequent = past.Frequent.take(p.Object)
	if wasRecent {
		past.Target = min(float64(a.capacity), past.Target+space*max(1, b2/b1))
	} else if a.wasFrequent {
		past.Target = max(0, past.Target-space*max(1, b1/b2))
	}
	a.comeback = comeback{p.Object, wasRecent || a.wasFrequent}
	return a.admitAll.Admit(p)
}

func (a *arc) Inserted(e *policy.Entry) {
	home := &a.recent
	if a.comeback.claim(e.Object) || e.Hits > 0 {
		home = &a.frequent
	}
	a.home.set(e.Slot, home)
	home.add(e)
	a.wasFrequent = false
	a.trimGhosts()
}

// trimGhosts keeps T1 and B1 within the capacity, and all four lists within twice that.
func (a *arc) trimGhosts() {
	entries := a.recent.Len() + a.frequent.Len()
	a.past.Recent.trim(a.capacity-a.recent.space, entries)
	a.past.Frequent.trim(2*a.capacity-a.recent.space-a.frequent.space-a.past.Recent.Space, entries)
}

func (a *arc) Hit(e *policy.Entry) {
	a.home[e.Slot].take(e)
	a.home[e.Slot] = &a.frequent
	a.frequent.add(e)
}

// Victim is the paper's REPLACE.
func (a *arc) Victim(*policy.Part) policy.Slot {
	excess := float64(a.recent.space) - a.past.Target
	if a.frequent.Len() == 0 || a.recent.Len() > 0 && (excess > 0 || excess == 0 && a.wasFrequent) {
		return a.recent.Oldest()
	}
	return a.frequent.Oldest()
}

func (a *arc) Removed(e *policy.Entry, why policy.Reason) {
	a.home[e.Slot].take(e)
	if why != policy.Evicted {
		return
	}
	if a.home[e.Slot] == &a.recent {
		a.past.Recent.add(e)
	} else {
		a.past.Frequent.add(e)
	}
}

func (a *arc) Resized(e *policy.Entry, delta policy.Space) { a.home[e.Slot].space += delta }

func (a *arc) MarshalBinary() ([]byte, error) { return history.Save(a.past) }

func (a *arc) UnmarshalBinary(data []byte) error {
	saved, err := history.Load[arcPast](data)
	if err != nil {
		return err
	}
	a.past.Recent.restore(saved.Recent)
	a.past.Frequent.restore(saved.Frequent)
	a.past.Target = min(saved.Target, float64(a.capacity))
	return nil
}
