package classic

import (
	"ebbfs/policy"
	"ebbfs/policy/internal/ranking"
)

// Belady is MIN, the most hits for objects of one size when every miss is written.
var Belady = policy.Definition{
	Name:    "belady",
	Summary: "evicts what is next viewed furthest in the future (MIN)",
	Oracle:  true,
	New:     newBelady,
}

type belady struct {
	*ranking.Ranking
	// following gives, for each view, the index of its object's next view.
	following []int
	// upcoming gives the index of each object's next view, where it has one.
	upcoming map[policy.ID]int
	seen     int
}

func newBelady(c *policy.Cache, _ *policy.Options) (policy.Policy, error) {
	future := c.Config().Future
	b := &belady{following: make([]int, len(future)), upcoming: map[policy.ID]int{}}
	for i := len(future) - 1; i >= 0; i-- {
		b.following[i] = b.next(future[i].Object)
		b.upcoming[future[i].Object] = i
	}
	b.Ranking = ranking.New(c, func(object policy.ID) float64 { return -float64(b.next(object)) })
	return b, nil
}

func (b *belady) next(object policy.ID) int {
	if index, ok := b.upcoming[object]; ok {
		return index
	}
	return len(b.following)
}

func (b *belady) View(v *policy.View) {
	if b.seen < len(b.following) {
		b.upcoming[v.Object] = b.following[b.seen]
		b.seen++
	}
}

func (b *belady) Admit(p *policy.Part) policy.Decision { return admitAll{}.Admit(p) }
