package ebb

import (
	"math"

	"ebbfs/policy"
	"ebbfs/policy/internal/queue"
)

const (
	// defaultPrice is what a write in the cheapest class costs, in views: near
	// the knee of hits against writes on real traces.
	defaultPrice = 0.45

	// leastTick keeps the clock from racing while the cache holds few objects.
	leastTick = 16
	// retuneEvery is the views between updates of the horizon.
	retuneEvery = 64
	scanViews   = 24
	scanBreak   = 8
)

// Definition describes ebb to the catalog.
var Definition = policy.Definition{
	Name:      "ebb",
	Summary:   "writes a part when the views it forecasts are worth the wear, at the cheapest retention",
	Steerable: true,
	Options: []policy.Option{{
		Name: "wear-weight",
		Help: "fixes the price of a write: 0 means hits only, 1 is the usual price, more means fewer writes; unset, it starts at 1 and is trimmed to stay ahead of lru",
	}},
	New: func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		e := newEbb(c)
		if options.Text("wear-weight") != "" {
			e.price, e.trimmed = defaultPrice*options.Float("wear-weight", 0, 1e6), false
		}
		return e, nil
	},
}

var _ interface {
	policy.Policy
	policy.Splitter
	policy.Resizer
	policy.Renewer
	policy.Historian
	policy.Explainer
} = (*ebb)(nil)

type ebb struct {
	knowledge
	cache   *policy.Cache
	config  *policy.Config
	classes []policy.Class
	leases  []lease
	// price is what a write in the cheapest class costs, in views.
	price float64
	// trimmed says that the price follows the score.
	trimmed bool

	records records
	lessons lessons
	// A cached object is either in ranking and stale, which has the one graded
	// longest ago first, or in unread, which has the one stored first first.
	ranking       ranking
	stale, unread queue.Queue
	unreadSpace   policy.Space
	// latest is the row of the latest view, which the next calls are about.
	latest     row
	firstViews int
}

// knowledge is what outlives a restart, beside the records.
type knowledge struct {
	Now          ticks
	Views        int64
	ViewsPerTick float64
	Forecaster   forecaster
	SizeClasses  sizeClasses
	Market       market
	Turnover     turnover
	Pace         pace
	Score        score
	Budget       budget
}

func newEbb(c *policy.Cache) *ebb {
	e := &ebb{cache: c, config: c.Config(), price: defaultPrice, latest: noRow}
	e.trimmed = !e.config.Local && e.config.Budget == policy.Budget{}
	e.records.rows = map[policy.ID]row{}
	if e.classes = e.config.Classes; len(e.classes) == 0 {
		e.classes = fallbackClasses
	}
	flat := flatShare
	if e.config.Budget.Life > 0 {
		flat = lifeFlatShare
	} else if e.config.Budget.DrivesPerDay > 0 {
		flat = drivesFlatShare
	}
	e.leases = leasesOf(e.classes, e.config.Retention, flat)
	e.Market = market{Margin: leastWorth, Target: freeTarget, Horizon: firstHorizon, Useful: 1}
	e.ViewsPerTick = leastTick
	e.aim()
	return e
}

// View counts a view, and does a view's share of the learning and the grading.
func (e *ebb) View(v *policy.View) {
	e.Views++
	e.latest = e.records.touch(v.Object)
	r := &e.records.all[e.latest]
	if r.Views == 0 {
		e.firstViews = min(e.firstViews+1, 2*scanViews)
	} else {
		e.firstViews = max(e.firstViews-scanBreak, 0)
	}
	e.ViewsPerTick = float64(max(leastTick, e.records.heldCount()))
	if !e.scanning() {
		e.Now += ticks(1 / e.ViewsPerTick)
	}
	e.Pace.count(v.At)
	e.Turnover.Occupancy += e.fills(e.cache.Used())
	e.Market.observe(e.marginal())
	e.steerPrice()
	if e.Views%retuneEvery == 0 {
		e.retune()
	}
	e.study()
	// Worth fades between views, so each view regrades one cached object.
	if at := e.stale.Oldest(); at != noRow {
		e.review(at)
	}

	r.count(e.Now)
	r.verdict = verdict{}
	if e.config.Partial {
		e.startView(r, v.Size)
	}
	if r.Unread && r.held != 0 {
		e.unlist(e.latest)
		r.Unread = false
		e.list(e.latest)
	}
	r.Unread = false
	e.review(e.latest)
}

// review makes a forecast for an object, to learn from and to grade it by.
func (e *ebb) review(at row) {
	r := &e.records.all[at]
	var s situation
	var views float64
	if r.Views > 0 {
		e.Forecaster.describe(r, e.Now, &s)
		views = e.Forecaster.predict(&s)
		if !e.scanning() {
			e.lessons.offer(&s, at, r, e.Now+e.Market.Horizon)
		}
	}
	if r.held != 0 {
		e.stale.Touch(at)
		e.grade(at, views)
	}
}

// forecast is the views that an object is expected to get within the horizon.
func (e *ebb) forecast(r *record) float64 {
	if r.Views == 0 {
		return 0
	}
	var s situation
	e.Forecaster.describe(r, e.Now, &s)
	return e.Forecaster.predict(&s)
}

func (e *ebb) retune() {
	if e.cache.Filling() {
		e.Score = score{}
	} else {
		if e.trimmed {
			e.price = defaultPrice * math.Exp(e.Score.trim(retuneEvery, e.ViewsPerTick))
		}
		e.Market.Useful = e.usefulShare()
		usual := e.cheapestLease(e.stayDays(), 0, 0)
		e.Market.steer(retuneEvery, e.ViewsPerTick, e.hurdle(usual), e.Now)
	}
	e.aim()
}

// aim fits the forecast and the lessons to the horizon. A view offers two lessons.
func (e *ebb) aim() {
	e.Forecaster.aim(e.Market.Horizon, e.Now)
	e.lessons.pace(2 * float64(e.Market.Horizon) * e.ViewsPerTick)
}

// fills is space as a share of the capacity.
func (e *ebb) fills(space policy.Space) float64 { return float64(space) / float64(e.config.Capacity) }

func (e *ebb) scanning() bool {
	return e.firstViews >= scanViews && !e.config.Local && !e.cache.Filling()
}

// rowOf finds an object's row, or noRow.
func (e *ebb) rowOf(object policy.ID) row {
	if e.latest != noRow && e.records.all[e.latest].Object == object {
		return e.latest
	}
	return e.records.find(object)
}
