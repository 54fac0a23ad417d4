package admission

import "ebbfs/policy"

// The oracles of sections 4.3 and 4.4.
const (
	perfect    = "perfect"
	binary     = "binary"
	topHitters = "top-hitters"
	ephemeral  = "ephemeral"
)

// oracle is a gate that knows something of each object's total of requests.
type oracle struct {
	kind       string
	kth, limit int
	tallies    map[policy.ID]tally
}

type tally struct{ seen, total int }

func newOracle(kind string, kth, limit int, future []policy.Arrival) *oracle {
	o := &oracle{kind, kth, limit, map[policy.ID]tally{}}
	for _, arrival := range future {
		o.tallies[arrival.Object] = tally{total: o.tallies[arrival.Object].total + 1}
	}
	return o
}

func (o *oracle) View(v *policy.View) {
	t := o.tallies[v.Object]
	t.seen++
	o.tallies[v.Object] = t
}

func (o *oracle) Allows(object policy.ID, _ policy.Time) bool {
	t := o.tallies[object]
	switch {
	case o.kind == binary: // Equations 7 and 8.
		return t.seen >= o.kth && t.seen < t.total
	case o.kind == perfect, // Equation 6.
		o.kind == topHitters && t.total >= o.limit, // Equation 9.
		o.kind == ephemeral && o.kth <= o.limit:
		return t.total >= o.kth
	}
	return t.seen >= o.kth
}
