package predictive

import (
	"ebbfs/policy"
	"ebbfs/policy/internal/ranking"
)

// PPLFU is predictive LFU with a perfect prediction (equation 7).
var PPLFU = policy.Definition{
	Name:    "pplfu",
	Summary: "keeps what will really have the most views in the prediction window",
	Oracle:  true,
	Options: []policy.Option{windowOption},
	New: func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		p := &pplfu{cache: c, window: newWindow(options), ahead: newForesight(c.Config().Future)}
		p.Ranking = ranking.New(c, func(object policy.ID) float64 { return float64(p.ahead.views[object]) })
		return p, nil
	},
}

var _ policy.Ticker = (*pplfu)(nil)

type pplfu struct {
	*ranking.Ranking
	cache  *policy.Cache
	window window
	ahead  *foresight
}

func (p *pplfu) View(v *policy.View) { p.ahead.next(v.At.Add(p.window.length), p.Update) }

func (p *pplfu) Tick(now policy.Time) policy.Time {
	p.window.follow(p.cache, p.Len())
	return now.Add(policy.Hour)
}
