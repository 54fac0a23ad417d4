package ebb

import (
	"math"

	"ebbfs/policy"
)

const (
	// renewalHurdle is the share of an admission's hurdle that a renewal has
	// to clear: it is spared the miss and the doubt that come with a newcomer.
	renewalHurdle = 0.25
	// A part with eliteShare of the best cached part's worth is written at any
	// price, as a cache that holds nothing meets no target in a useful sense.
	eliteShare = 0.8
	// leastFileRetention is for a file that has no origin, and has to outlast
	// a holiday with the cache unmounted.
	leastFileRetention = 30 * policy.Day
)

// verdict is a decision for the parts from first up to end. It holds until the
// object's next view, so that a run of parts is taken or left as one.
type verdict struct {
	first, end int32
	retention  policy.Duration
}

// Admit writes a part if that gains more views than it costs.
func (e *ebb) Admit(p *policy.Part) policy.Decision {
	if p.Forced {
		r := &e.records.all[e.records.touch(p.Object)]
		r.Unread = r.Unread || r.held == 0
	}
	if p.Forced || e.cache.Filling() && p.FullSpace <= e.cache.Free() {
		return policy.Decision{Retention: e.floored(e.cheapestLease(e.stayDays(), 0, 0).retention)}
	}
	at := e.rowOf(p.Object)
	if at == noRow {
		return policy.Decision{}
	}
	r := &e.records.all[at]
	if p.Index < r.verdict.first || p.Index >= r.verdict.end {
		end, space := e.run(r, p)
		r.verdict = verdict{p.Index, end, 0}
		if r.Views > 1 || !e.scanning() {
			worth := e.forecast(r) * r.shareOf(p.Index).ratio()
			r.verdict.retention = e.buy(worth, e.displaced(space), 1, 0).retention
		}
	}
	return policy.Decision{Retention: r.verdict.retention}
}

// Renew rewrites an expiring entry if it is still worth a write.
func (e *ebb) Renew(entry *policy.Entry) policy.Duration {
	e.steerPrice()
	r := &e.records.all[e.rowOf(entry.Object)]
	stayed := e.cache.Now().Sub(r.Since).Days()
	worth := e.forecast(r) * r.shareOf(entry.Index).ratio()
	l := e.buy(worth, e.Market.Margin, renewalHurdle, stayed)
	switch {
	case l.retention != 0:
	case e.config.Local && entry.LastUse > entry.Written:
		// Dropping a file that is in use would lose it for good.
		l = e.cheapestLease(e.stayDays()+stayed, 0, 0)
	case e.price == 0:
		l = e.cheapestLease(e.stayDays()+stayed, worth/e.horizonDays(), leastWorth)
	}
	if l.retention == 0 {
		return 0
	}
	retention := e.floored(l.retention)
	e.charge(entry.Space, retention)
	return retention
}

// buy returns the lease to write a part under, or the zero lease. The part's
// worth has to beat its rival's by some share of the hurdle. What has stayed
// for some days is likely to stay that much longer than a newcomer.
func (e *ebb) buy(worth, rival, hurdleShare, stayedDays float64) lease {
	if worth <= rival {
		return lease{}
	}
	elite := e.config.Budget.DrivesPerDay == 0 && worth >= eliteShare*e.ranking.highest() && worth-rival > 1
	if !elite && worth-rival <= hurdleShare*e.hurdle(e.leases[0]) {
		return lease{}
	}
	stay := e.stayDays() + stayedDays
	l := e.cheapestLease(stay, worth/e.horizonDays(), max(e.price, leastWorth))
	if l.retention != 0 && worth-rival > hurdleShare*e.hurdle(l) {
		return l
	}
	if elite {
		return e.cheapestLease(stay, 0, 0)
	}
	return lease{}
}

// hurdle is the gain within one horizon that pays for a write. A large gain
// outlasts the horizon, so the hurdle rises only as the root of a large price.
func (e *ebb) hurdle(l lease) float64 {
	price := e.price * l.cost
	return price / math.Sqrt(1+price)
}

// displaced is the mean worth of what gives way to space. Room is valued at
// the margin, since a better part may come for it.
func (e *ebb) displaced(space policy.Space) float64 {
	room := e.room()
	if room >= space {
		return e.Market.Margin
	}
	return (e.Market.Margin*float64(room) + e.ranking.cheapest(space-room)) / float64(space)
}

func (e *ebb) floored(retention policy.Duration) policy.Duration {
	if e.config.Local {
		return max(retention, leastFileRetention)
	}
	return retention
}
