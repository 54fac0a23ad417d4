package admission

import (
	"fmt"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
)

// kthRequest is cache on Kth request (section 4.2), with the inter-request
// threshold of section 5.1 and the age threshold of section 5.2 where set.
type kthRequest struct {
	kth      uint32
	gap, age policy.Duration
	// The table saves and loads the gate's history.
	*history.Table[requests]
}

var (
	_ policy.Historian = (*kthRequest)(nil)
	_ policy.Explainer = (*kthRequest)(nil)
)

// requests is what the gate remembers of an object. Eviction does not reset it.
type requests struct {
	Last  policy.Time
	Count uint32
	// Soon and Young say whether the latest request met each threshold.
	Soon, Young bool
}

func newKthRequest(kth int, gap, age policy.Duration, remembered int) *kthRequest {
	return &kthRequest{uint32(kth), gap, age, history.New[requests](remembered)}
}

func (g *kthRequest) View(v *policy.View) {
	seen, known := g.Touch(v.Object)
	*seen = requests{
		Last:  v.At,
		Count: min(seen.Count+1, largestCount),
		Soon:  known && v.At.Sub(seen.Last) < g.gap,
		Young: g.age > 0 && v.Uploaded != 0 && v.At.Sub(v.Uploaded) < g.age,
	}
}

func (g *kthRequest) Allows(object policy.ID, _ policy.Time) bool {
	seen := g.Get(object)
	return seen != nil && (seen.Young || seen.Count >= g.kth && (g.gap == 0 || seen.Soon))
}

func (g *kthRequest) Explain(object policy.ID, _ policy.Bytes) policy.Explanation {
	var seen requests
	if known := g.Get(object); known != nil {
		seen = *known
	}
	reason := fmt.Sprintf("It passes the admission rule: it has had %d views and needs %d.", seen.Count, g.kth)
	switch {
	case seen.Young:
		reason = fmt.Sprintf("It passes the admission rule: it was less than %s old at its latest view.", g.age)
	case seen.Count < g.kth:
		reason = fmt.Sprintf("The admission rule holds it back: it has had %d of the %d views that it needs.", seen.Count, g.kth)
	case g.gap > 0 && !seen.Soon:
		reason = fmt.Sprintf("The admission rule holds it back until two views come less than %s apart.", g.gap)
	}
	return policy.Explanation{Reasons: []string{reason}}
}
