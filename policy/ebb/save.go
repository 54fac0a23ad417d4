package ebb

import (
	"cmp"
	"errors"
	"slices"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
	"ebbfs/policy/internal/queue"
)

// savedVersion changes with the meaning of any saved field.
const savedVersion = 1

// saved is the history. Lessons that still wait are left out: the next
// horizon replaces them.
type saved struct {
	Version   int
	Knowledge knowledge
	// Records are in the order of forgetting.
	Records []record
}

// MarshalBinary saves what ebb has learnt.
func (e *ebb) MarshalBinary() ([]byte, error) {
	all := make([]record, 0, len(e.records.all))
	for _, q := range []*queue.Queue{&e.records.idle, &e.unread, &e.stale} {
		for at := q.Oldest(); at != noRow; at = q.Newer(at) {
			all = append(all, e.records.all[at])
		}
	}
	return history.Save(saved{savedVersion, e.knowledge, all})
}

// UnmarshalBinary loads a history into a policy that has no entries yet.
func (e *ebb) UnmarshalBinary(data []byte) error {
	s, err := history.Load[saved](data)
	if err != nil {
		return err
	}
	if s.Version != savedVersion || s.Knowledge.Market.Horizon <= 0 {
		return errors.New("the saved history is not that of this version of ebb")
	}
	e.knowledge, e.lessons, e.latest = s.Knowledge, lessons{}, noRow
	e.records = records{all: s.Records[:0], rows: make(map[policy.ID]row, len(s.Records))}
	var shadowed []row
	for _, r := range s.Records {
		if at := e.records.add(r); r.Shadowed.Parts != 0 {
			shadowed = append(shadowed, at)
		}
	}
	slices.SortFunc(shadowed, func(a, b row) int { return cmp.Compare(e.records.all[a].Last, e.records.all[b].Last) })
	for _, at := range shadowed {
		e.records.shadow.order.Push(at)
		e.records.shadow.used += e.records.all[at].Shadowed.Space
	}
	e.aim()
	return nil
}
