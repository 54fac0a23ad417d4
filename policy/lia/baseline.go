package lia

import (
	"ebbfs/policy"
	"ebbfs/policy/internal/history"
)

// Popularity caches, each night, the videos that had the most views that day.
var Popularity = policy.Definition{
	Name:    "popularity",
	Summary: "each night caches what had the most views that day",
	Options: []policy.Option{nightOption},
	New:     newBaseline(false),
}

// Niche is [Popularity] with a memory that fades as fast as demand turns over.
// Li et al. use it without its mobility prediction.
var Niche = policy.Definition{
	Name:    "niche",
	Summary: "each night caches the most popular, with past days fading as fast as demand turns over",
	Options: []policy.Option{nightOption},
	New:     newBaseline(true),
}

type baseline struct {
	nightly
	adaptive bool
	// decay is how much a day's views weigh against those of the day after.
	decay float64
}

var (
	_ policy.Ticker    = (*baseline)(nil)
	_ policy.Historian = (*baseline)(nil)
	_ policy.Explainer = (*baseline)(nil)
)

func newBaseline(adaptive bool) func(*policy.Cache, *policy.Options) (policy.Policy, error) {
	return func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		b := &baseline{adaptive: adaptive}
		b.nightly = newNightly(c, options, func(e *policy.Entry) float64 {
			v := b.known(e.Object)
			return max(v.recent(b.decay), float64(v.Daily[0]))
		})
		return b, nil
	}
}

type savedBaseline struct {
	Videos *history.Table[video]
	Decay  float64
}

func (b *baseline) MarshalBinary() ([]byte, error) {
	return history.Save(savedBaseline{b.videos, b.decay})
}

func (b *baseline) UnmarshalBinary(data []byte) error {
	saved, err := history.Load[savedBaseline](data)
	if err == nil && saved.Videos != nil {
		saved.Videos.Limit, saved.Videos.Keep = max(saved.Videos.Limit, b.videos.Limit), b.videos.Keep
		b.videos, b.decay = saved.Videos, saved.Decay
	}
	return err
}

func (b *baseline) Admit(p *policy.Part) policy.Decision {
	if !p.Forced && p.FullSpace > b.free() {
		return policy.Decision{}
	}
	return policy.Decision{Retention: policy.DefaultRetention}
}

func (b *baseline) Tick(policy.Time) policy.Time {
	if b.adaptive {
		b.decay = b.persistence()
	}
	b.beginNight()
	for object, record := range b.videos.All() {
		v := record.on(b.today())
		b.consider(offer{object, v.Size, v.recent(b.decay), policy.DefaultRetention})
	}
	b.fill(b.prefetch)
	return b.nextNight()
}

// persistence is the share of the last week's views that the same video had
// also had the day before.
func (b *baseline) persistence() float64 {
	var repeated, all uint64
	for _, record := range b.videos.All() {
		v := record.on(b.today())
		for ago := 1; ago < week; ago++ {
			repeated, all = repeated+uint64(min(v.Daily[ago], v.Daily[ago+1])), all+uint64(v.Daily[ago])
		}
	}
	return float64(repeated) / float64(max(1, all))
}
