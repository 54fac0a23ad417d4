package heap

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"ebbfs/policy"
)

func TestAgreesWithASortedList(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var h Heap
	var model []policy.Slot // in the order in which they were set
	scores := map[policy.Slot]float64{}
	for range 5000 {
		slot := policy.Slot(random.IntN(40))
		model = slices.DeleteFunc(model, func(s policy.Slot) bool { return s == slot })
		if random.IntN(3) == 0 {
			h.Remove(slot)
		} else {
			scores[slot] = float64(random.IntN(8))
			h.Set(slot, scores[slot])
			model = append(model, slot)
		}
		if random.IntN(20) == 0 {
			h.Rescore(func(s policy.Slot) float64 { scores[s] = 7 - scores[s]; return scores[s] })
		}
		want := slices.Clone(model)
		slices.SortStableFunc(want, func(a, b policy.Slot) int { return cmp.Compare(scores[a], scores[b]) })
		var got []policy.Slot
		for s, score := range h.Ascending() {
			if score != scores[s] || h.Score(s) != score {
				t.Fatalf("slot %d has score %v, want %v", s, score, scores[s])
			}
			got = append(got, s)
		}
		if !slices.Equal(got, want) || h.Len() != len(want) || h.Min() != append(want, policy.NoSlot)[0] {
			t.Fatalf("order %v with minimum %d, want %v", got, h.Min(), want)
		}
	}
}
