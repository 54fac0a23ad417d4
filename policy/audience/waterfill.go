package audience

import (
	"fmt"
	"math"

	"ebbfs/policy"
	"ebbfs/policy/internal/heap"
	"ebbfs/policy/internal/history"
	"ebbfs/policy/internal/ranking"
)

// Waterfill keeps the parts with the highest popularity times audience
// retention (theorem 1), and learns both from the ranges that are read. The
// water level is the lowest score that is held.
var Waterfill = policy.Definition{
	Name:    "waterfill",
	Summary: "keeps the chunks with the highest popularity times audience retention",
	Options: []policy.Option{
		chunksOption,
		{Name: "half-life", Default: "3d", Help: "time over which a view loses half its weight"},
	},
	New: func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		chunks := options.Int(chunksOption.Name, 1, 200)
		if !c.Config().Partial || c.Config().Local {
			chunks = 1
		}
		return &waterfill{cache: c, chunks: chunks, audience: newAudience(chunks, options.Duration("half-life"))}, nil
	},
}

var (
	_ policy.Splitter  = (*waterfill)(nil)
	_ policy.Historian = (*waterfill)(nil)
	_ policy.Explainer = (*waterfill)(nil)
)

type waterfill struct {
	cache    *policy.Cache
	chunks   int
	audience *audience
	held     heap.Heap
	// staleViews counts the views since every score last followed the common curve.
	staleViews int
}

func (w *waterfill) Cut(size policy.Bytes) policy.Cut { return cutHead(size, w.chunks, 1) }

func (w *waterfill) View(v *policy.View) {
	w.audience.Videos.Limit = history.LimitFor(w.held.Len() / w.chunks)
	video := w.audience.view(v.Object, v.At, w.cache.Parts(v.Size))
	for e := range w.cache.Entries(v.Object, v.Size) {
		if w.held.Has(e.Slot) {
			w.held.Set(e.Slot, w.audience.score(video, &e.Part))
		}
	}
	if w.staleViews++; w.staleViews > max(1024, w.held.Len()) {
		w.staleViews = 0
		w.held.Rescore(func(slot policy.Slot) float64 { return w.score(&w.cache.Entry(slot).Part) })
	}
}

func (w *waterfill) score(p *policy.Part) float64 {
	return w.audience.score(w.audience.Videos.Get(p.Object), p)
}

func (w *waterfill) Reached(p *policy.Part) { w.audience.reach(p) }

func (w *waterfill) Admit(p *policy.Part) policy.Decision {
	if ranking.HasRoom(w.cache, p) || ranking.Outranks(w.cache, &w.held, p, w.score(p)) {
		return policy.Decision{Retention: policy.DefaultRetention}
	}
	return policy.Decision{}
}

func (w *waterfill) Hit(e *policy.Entry)                      { w.Inserted(e) }
func (w *waterfill) Inserted(e *policy.Entry)                 { w.held.Set(e.Slot, w.score(&e.Part)) }
func (w *waterfill) Victim(*policy.Part) policy.Slot          { return w.held.Min() }
func (w *waterfill) Removed(e *policy.Entry, _ policy.Reason) { w.held.Remove(e.Slot) }

func (w *waterfill) Explain(object policy.ID, size policy.Bytes) policy.Explanation {
	video, now := w.audience.Videos.Get(object), w.cache.Now()
	if video == nil {
		return policy.Explanation{ViewsPerDay: new(float64), Reasons: []string{"No view of it is remembered."}}
	}
	level := math.Inf(-1)
	if lowest := w.held.Min(); lowest != policy.NoSlot {
		level = w.held.Score(lowest)
	}
	var watched float64
	parts, above := w.cache.Parts(size), 0
	for index := range parts {
		part := w.cache.Part(object, size, index)
		watched += w.audience.retention(video, &part) / float64(parts)
		if w.audience.score(video, &part) >= level {
			above++
		}
	}
	forecast := w.audience.perDay(w.audience.popularity(video), now)
	return policy.Explanation{ViewsPerDay: &forecast, Reasons: []string{
		fmt.Sprintf("A viewer reaches %.0f%% of its chunks on average.", 100*watched),
		fmt.Sprintf("Chunks at or above the water level of %.3g views a day: %d of %d.", w.audience.perDay(level, now), above, parts),
	}}
}

func (w *waterfill) MarshalBinary() ([]byte, error) { return history.Save(w.audience) }

func (w *waterfill) UnmarshalBinary(data []byte) error {
	saved, err := history.Load[audience](data)
	// Counts for another cut mean nothing here.
	if err == nil && saved.Videos != nil && len(saved.Offered) == w.chunks {
		saved.halfLife = w.audience.halfLife
		w.audience = &saved
	}
	return err
}
