package classic

import (
	"math"
	"math/rand/v2"

	"ebbfs/policy"
)

var seedOption = policy.Option{Name: "seed", Default: "1", Help: "seed of the random choices"}

// Random evicts any entry with equal chance.
var Random = policy.Definition{
	Name:    "random",
	Summary: "evicts at random",
	Options: []policy.Option{seedOption},
	New: func(_ *policy.Cache, options *policy.Options) (policy.Policy, error) {
		return &random{urn: newUrn(options)}, nil
	},
}

type random struct {
	admitAll
	urn urn
}

func (r *random) Hit(*policy.Entry)                        {}
func (r *random) Inserted(e *policy.Entry)                 { r.urn.add(e.Slot) }
func (r *random) Victim(*policy.Part) policy.Slot          { return r.urn.draw() }
func (r *random) Removed(e *policy.Entry, _ policy.Reason) { r.urn.remove(e.Slot) }

// urn is a set of slots to draw from.
type urn struct {
	source *rand.Rand
	slots  []policy.Slot
	places perSlot[int32]
}

func newUrn(options *policy.Options) urn {
	seed := options.Int(seedOption.Name, 0, math.MaxInt32)
	return urn{source: rand.New(rand.NewPCG(uint64(seed), 0))}
}

func (u *urn) add(slot policy.Slot) {
	u.places.set(slot, int32(len(u.slots)))
	u.slots = append(u.slots, slot)
}

func (u *urn) remove(slot policy.Slot) {
	last := u.slots[len(u.slots)-1]
	u.slots[u.places[slot]], u.places[last] = last, u.places[slot]
	u.slots = u.slots[:len(u.slots)-1]
}

// draw returns a slot and leaves it in the urn.
func (u *urn) draw() policy.Slot { return u.slots[u.source.IntN(len(u.slots))] }
