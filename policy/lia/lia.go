package lia

import (
	"errors"
	"fmt"
	"math"

	"ebbfs/policy"
)

// Online is LiA-cache, finding each video's peak and cluster from its past views.
var Online = policy.Definition{
	Name:    "lia",
	Summary: "each night caches what gains the most, for as long as its lifecycle repays the damage",
	Options: options,
	New:     func(c *policy.Cache, options *policy.Options) (policy.Policy, error) { return newLia(c, options) },
}

// The choices for the daytime option.
const (
	noRoom    = "off"
	spareRoom = "spare"
	anyRoom   = "evict"
)

var options = []policy.Option{
	{Name: "epsilon", Default: "5", Help: "the views that one unit of damage is worth"},
	{Name: "damage", Default: "t", Help: "the damage of a write that lasts t days: a convex polynomial, as in t+0.1t^2"},
	{Name: "model", Help: "lifecycles from 'ebbfs analyze --model'; without it, 7 days exponential and 26 days power-law"},
	{Name: "delta-p", Help: "the daily views at which a lifecycle ends; the model's, or 1, if not given"},
	{Name: "daytime", Default: spareRoom, Help: "what a video may take between nights, once its views repay a write: off (nothing), spare (room that gains nothing) or evict (room that gains less)"},
	nightOption,
}

type lia struct {
	nightly
	pricing
	model   Model
	daytime string
	// bar is the gain that was too little for a place last night.
	bar float64
	// foresight is empty unless the policy is the oracle.
	foresight
}

var (
	_ policy.Ticker    = (*lia)(nil)
	_ policy.Renewer   = (*lia)(nil)
	_ policy.Historian = (*lia)(nil)
	_ policy.Explainer = (*lia)(nil)
)

func newLia(c *policy.Cache, options *policy.Options) (*lia, error) {
	l := &lia{daytime: options.Choice("daytime", spareRoom, noRoom, anyRoom)}
	l.nightly = newNightly(c, options, func(e *policy.Entry) float64 {
		return l.appraise(e.Object, int(l.today()-l.dayOf(e.Written))).worth
	})
	l.restless = l.restless || l.daytime == anyRoom
	l.epsilon = options.Float("epsilon", 0, 1e9)
	var err error
	if l.damage, err = parseDamage(options.Text("damage")); err != nil {
		return nil, err
	}
	if l.model, err = loadModel(c.Config(), options.Text("model")); err != nil {
		return nil, fmt.Errorf("model %s: %w", options.Text("model"), err)
	}
	if deltaP := options.Float("delta-p", 0.001, largestDeltaP); deltaP > 0 {
		l.model.DeltaP = deltaP
	}
	return l, nil
}

func loadModel(config *policy.Config, name string) (Model, error) {
	if name == "" {
		return paperModel(), nil
	}
	if config.ReadFile == nil {
		return Model{}, errors.New("this cache cannot read files")
	}
	data, err := config.ReadFile(name)
	if err != nil {
		return Model{}, err
	}
	return parseModel(data)
}

func (l *lia) MarshalBinary() ([]byte, error)    { return l.videos.MarshalBinary() }
func (l *lia) UnmarshalBinary(data []byte) error { return l.videos.UnmarshalBinary(data) }

// appraisal is the best plan for a video.
type appraisal struct {
	forecast forecast
	// days is the retention from today; worth is the gain, or zero if there is none.
	days  int
	worth float64
	// lead is the days until the forecast begins: 1 if it rests on today's views.
	lead int
}

// appraise plans for a video that has been cached for held days.
func (l *lia) appraise(object policy.ID, held int) appraisal {
	if f, ok := l.foreseen(l.model, object, l.today()); ok {
		return l.planFor(f, held)
	}
	v := l.known(object)
	if float64(v.busiest()) < l.cheapestDay() {
		return appraisal{}
	}
	best := l.planFor(l.model.forecast(&v), held)
	// Today's views so far can only understate the day, so they count when they help.
	if v.Daily[0] > 0 {
		v = v.on(v.Day + 1)
		if tomorrow := l.planFor(l.model.forecast(&v), held+1); tomorrow.worth > best.worth {
			best = tomorrow
			best.days, best.lead = best.days+1, 1
		}
	}
	return best
}

func (l *lia) planFor(f forecast, held int) appraisal {
	days, gain := l.plan(&f, held)
	if gain <= 0 {
		return appraisal{forecast: f}
	}
	return appraisal{forecast: f, days: days, worth: gain}
}

// Tick is Algorithm 2.
func (l *lia) Tick(policy.Time) policy.Time {
	l.beginNight()
	bid := func(object policy.ID, size policy.Bytes) {
		a := l.appraise(object, 0)
		l.consider(offer{object, size, a.worth, inDays(a.days)})
	}
	for object, v := range l.videos.All() {
		if float64(v.busiest()) >= l.cheapestDay() {
			bid(object, v.Size)
		}
	}
	for _, release := range l.peaking[l.today()] {
		if l.videos.Get(release.Object) == nil {
			bid(release.Object, release.Size)
		}
	}
	clear(l.awaited)
	l.bar = l.fill(l.take)
	return l.nextNight()
}

// take fetches a video, or keeps room for it if nobody has asked for it yet.
func (l *lia) take(o offer, part policy.Part) {
	if l.videos.Get(o.object) != nil {
		l.prefetch(o, part)
		return
	}
	l.awaited[o.object] = part.FullSpace
	l.promised += part.FullSpace
}

func (l *lia) Admit(p *policy.Part) policy.Decision {
	shortest, longest := l.model.lifecycles()
	room, awaited := l.awaited[p.Object]
	switch {
	case p.Forced:
		return policy.Decision{Retention: inDays(max(longest, l.appraise(p.Object, 0).days))}
	case awaited:
		delete(l.awaited, p.Object)
		l.promised -= room
		return policy.Decision{Retention: inDays(l.appraise(p.Object, 0).days), Whole: true}
	case l.cache.Filling() && p.FullSpace <= l.cache.Free():
		return policy.Decision{Retention: inDays(max(shortest, l.appraise(p.Object, 0).days))}
	case l.daytime == spareRoom && l.displaces(p.FullSpace, math.SmallestNonzeroFloat32):
		return policy.Decision{Retention: inDays(l.appraise(p.Object, 0).days)}
	case l.daytime == anyRoom:
		if a := l.appraise(p.Object, 0); l.displaces(p.FullSpace, a.worth) {
			return policy.Decision{Retention: inDays(a.days)}
		}
	}
	return policy.Decision{}
}

// Renew rewrites in place a video that would be fetched again anyway. A local
// file cannot be fetched again, so it stays for as long as it is viewed.
func (l *lia) Renew(e *policy.Entry) policy.Duration {
	a := l.appraise(e.Object, 0)
	if v := l.known(e.Object); l.cache.Config().Local && v.busiest() > 0 {
		_, longest := l.model.lifecycles()
		return inDays(longest)
	}
	if a.worth <= l.bar {
		return 0
	}
	return inDays(a.days)
}
