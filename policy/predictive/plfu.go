package predictive

import (
	"fmt"
	"math"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
	"ebbfs/policy/internal/ranking"
)

// PLFU is predictive LFU that picks each video's curve from the past alone.
var PLFU = policy.Definition{
	Name:    "plfu",
	Summary: "fits curves to each video's views and keeps those with the most views ahead",
	Options: []policy.Option{windowOption},
	New:     func(c *policy.Cache, options *policy.Options) (policy.Policy, error) { return newPLFU(c, options), nil },
}

// OPLFU is predictive LFU that picks the curve that will turn out best (equation 6).
var OPLFU = policy.Definition{
	Name:    "oplfu",
	Summary: "ranks as plfu does, with the curve that will turn out closest",
	Oracle:  true,
	Options: []policy.Option{windowOption},
	New: func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		p := newPLFU(c, options)
		p.ahead = newForesight(c.Config().Future)
		return p, nil
	},
}

// fitsPerTick keeps a tick short; what is left waits for the next.
const fitsPerTick = 512

var (
	_ policy.Ticker    = (*plfu)(nil)
	_ policy.Historian = (*plfu)(nil)
	_ policy.Explainer = (*plfu)(nil)
)

type plfu struct {
	*ranking.Ranking
	cache  *policy.Cache
	window window
	videos *history.Table[video]
	// ahead is set for the oracle alone.
	ahead  *foresight
	points [mostPoints + 1]point
}

func newPLFU(c *policy.Cache, options *policy.Options) *plfu {
	p := &plfu{cache: c, window: newWindow(options), videos: history.New[video](history.LimitFor(0))}
	p.Ranking = ranking.New(c, p.score)
	p.videos.Keep = p.Holds
	p.window.follow(c, 0)
	return p
}

func (p *plfu) View(v *policy.View) {
	if p.ahead != nil {
		p.ahead.next(v.At.Add(p.window.length), func(policy.ID) {})
	}
	video, _ := p.videos.Touch(v.Object)
	if video.view(v.At); video.dueOnView(v.At) {
		video.refit(v.At, p.points[:])
	}
}

func (p *plfu) Tick(now policy.Time) policy.Time {
	p.window.follow(p.cache, p.Len())
	p.videos.Limit = history.LimitFor(p.Len())
	fits := 0
	p.UpdateAll(func(object policy.ID) float64 {
		video := p.videos.Get(object)
		if video != nil && fits < fitsPerTick && video.dueInSilence(now) {
			video.refit(now, p.points[:])
			fits++
		}
		return p.forecast(object, video)
	})
	return now.Add(policy.Hour)
}

func (p *plfu) score(object policy.ID) float64 { return p.forecast(object, p.videos.Get(object)) }

// forecast is the views that an object should get in the window.
func (p *plfu) forecast(object policy.ID, video *video) float64 {
	now := p.cache.Now()
	until := now.Add(p.window.length)
	switch {
	case video == nil:
		return 0
	case video.Fit == nil:
		return video.roughForecast(now, p.window.length)
	case p.ahead == nil:
		return video.Fit.forecast(video.Fit.bestSoFar(), now, until)
	}
	actual, closest := float64(p.ahead.views[object]), math.Inf(1)
	for curve := range shapes {
		if views := video.Fit.forecast(curve, now, until); math.Abs(views-actual) < math.Abs(closest-actual) {
			closest = views
		}
	}
	return closest
}

func (p *plfu) Explain(object policy.ID, _ policy.Bytes) policy.Explanation {
	reason := "No view of it is remembered."
	if video := p.videos.Get(object); video != nil {
		basis := "their number and age, as they are too few for a curve"
		if video.Fit != nil {
			basis = fmt.Sprintf("the %s curve, which has predicted them best", shapes[video.Fit.bestSoFar()].name)
		}
		reason = fmt.Sprintf("Views in the last %s: %d. The forecast for the next %s follows %s.",
			p.cache.Now().Sub(video.Since), video.Views, p.window.length, basis)
	}
	return p.Explanation(object, 1/p.window.length.Days(), reason)
}

// saved is plfu's history.
type saved struct {
	Videos *history.Table[video]
	Window policy.Duration
}

func (p *plfu) MarshalBinary() ([]byte, error) { return history.Save(saved{p.videos, p.window.length}) }

func (p *plfu) UnmarshalBinary(data []byte) error {
	past, err := history.Load[saved](data)
	if err != nil || past.Videos == nil {
		return err
	}
	p.videos, past.Videos.Keep = past.Videos, p.Holds
	p.videos.Limit = max(p.videos.Limit, history.LimitFor(0))
	if p.window.fixed == 0 {
		p.window.length = past.Window
	}
	return nil
}
