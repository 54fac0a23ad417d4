package hrs

import (
	"fmt"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
	"ebbfs/policy/internal/ranking"
)

// HRS keeps the videos with the highest predicted rate of views.
var HRS = policy.Definition{
	Name:    "hrs",
	Summary: "fits a self-exciting point process to each video and keeps the highest rates",
	Options: []policy.Option{
		{Name: "restrain", Default: "on", Help: "let a cold spell lower the rate; off gives the paper's HS"},
		{Name: "correct", Default: "on", Help: "let each view count for less than the last; off gives HR, and both off HPP"},
		{Name: "excite-decay", Default: "12h", Help: "time constant of a view's effect, 1/delta0"},
		{Name: "restrain-decay", Default: "1d", Help: "time constant of a cold spell's effect, 1/delta1"},
		{Name: "cold", Default: "12h", Help: "time without a view that makes a negative event"},
		{Name: "update", Default: "1h", Help: "time between rankings of what is cached"},
		{Name: "refit", Default: "2d", Help: "time between fits of the parameters"},
		{Name: "penalty", Default: "4", Help: "pull of a video's parameters towards the common ones, rho"},
	},
	New: newHRS,
}

// fitsPerTick keeps a tick short; what is left waits for the next.
const fitsPerTick = 256

var (
	_ policy.Ticker    = (*hrs)(nil)
	_ policy.Historian = (*hrs)(nil)
	_ policy.Explainer = (*hrs)(nil)
)

type hrs struct {
	*ranking.Ranking
	cache   *policy.Cache
	update  policy.Duration
	learner learner
}

func newHRS(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
	m := model{
		excite:   options.Duration("excite-decay"),
		restrain: options.Duration("restrain-decay"),
		cold:     options.Duration("cold"),
	}
	m.unused[restraint], m.unused[correction] = !options.Bool("restrain"), !options.Bool("correct")
	h := &hrs{cache: c, update: options.Duration("update")}
	h.Ranking = ranking.New(c, func(object policy.ID) float64 { return h.learner.rate(h.learner.Videos.Get(object), c.Now()) })
	h.learner = learner{model: m, interval: options.Duration("refit"), penalty: options.Float("penalty", 0.001, 1e6)}
	h.resume(learnt{Videos: history.New[video](0), Common: m.firstGuess()})
	return h, nil
}

func (h *hrs) resume(past learnt) {
	past.Videos.Keep, past.Videos.Limit = h.Holds, max(past.Videos.Limit, history.LimitFor(0))
	h.learner.learnt = past
	h.learner.setCommon(past.Common)
}

func (h *hrs) View(v *policy.View) { h.learner.view(v.Object, v.At) }

func (h *hrs) Tick(now policy.Time) policy.Time {
	l := &h.learner
	l.Videos.Limit = history.LimitFor(h.Len())
	if len(l.Panel) == 0 || now.Sub(l.CommonAt) >= l.interval {
		l.fitCommon(now)
	}
	fits := 0
	h.UpdateAll(func(object policy.ID) float64 {
		v := l.Videos.Get(object)
		if v != nil && fits < fitsPerTick && l.due(v, now) {
			l.fitOwn(v, now)
			fits++
		}
		return l.rate(v, now)
	})
	return now.Add(h.update)
}

func (h *hrs) Explain(object policy.ID, _ policy.Bytes) policy.Explanation {
	v, now := h.learner.Videos.Get(object), h.cache.Now()
	if v == nil {
		return h.Explanation(object, 1, "No view of it is remembered.")
	}
	m, p := &h.learner.model, h.learner.weights(v)
	source := "It has parameters of its own."
	if v.Own == nil {
		source = "It has too short a history for parameters of its own."
	}
	return h.Explanation(object, 1,
		fmt.Sprintf("Views so far: %.0f, the last %s ago. %s", v.Kernels.Views, now.Sub(v.Kernels.LastView), source),
		fmt.Sprintf("Its base rate is %.3g views a day; recent views add %.3g and cold spells take off %.3g.",
			p[base], p[excitement]*m.phiAt(&v.Kernels, now), p[restraint]*m.psiAt(&v.Kernels, now)))
}

func (h *hrs) MarshalBinary() ([]byte, error) { return history.Save(h.learner.learnt) }

func (h *hrs) UnmarshalBinary(data []byte) error {
	past, err := history.Load[learnt](data)
	if err == nil && past.Videos != nil {
		h.resume(past)
	}
	return err
}
