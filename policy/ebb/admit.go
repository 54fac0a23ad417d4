package ebb

import (
	"math"
	"math/bits"

	"ebbfs/policy"
)

const (
	// renewalHurdle is the share of an admission's hurdle that a renewal has
	// to clear: dropping the part would only make way for another write.
	renewalHurdle = 0.25
	// A part with eliteShare of the best cached part's worth is never priced
	// out. A cache that holds nothing would meet any target life, uselessly.
	eliteShare = 0.8
	// leastFileRetention is for a file that has no origin, and has to outlast
	// a holiday with the cache unmounted.
	leastFileRetention = 30 * policy.Day
)

// verdict is a decision for an object's parts from first up to end. It holds
// until the next view, so that a run of parts is taken or left as one.
type verdict struct {
	row        row
	first, end int32
	retention  policy.Duration
}

// bid is the case for writing a part. Worths are views within the horizon.
type bid struct {
	worth float64
	// displaced is the worth of what else could have the space.
	displaced float64
	// hurdleShare scales the hurdle by which worth has to exceed displaced.
	hurdleShare float64
	// stayedDays is how long the object has been cached.
	stayedDays float64
}

// Admit writes a part if that gains more views than it costs.
func (e *ebb) Admit(p *policy.Part) policy.Decision {
	if p.Forced {
		r := &e.records.all[e.records.touch(p.Object)]
		r.Unread = r.Unread || r.held == 0
	}
	at := e.rowOf(p.Object)
	if p.Forced || e.cache.Filling() && p.FullSpace <= e.cache.Free() {
		return policy.Decision{Retention: e.unpriced(at, p)}
	}
	if at == noRow {
		return policy.Decision{}
	}
	if v := &e.verdict; v.row != at || p.Index < v.first || p.Index >= v.end {
		r := &e.records.all[at]
		end, space := e.run(r, p)
		*v = verdict{at, p.Index, end, 0}
		if r.Past.Views > 1 || !e.scanning() {
			v.retention = e.accept(e.admission(r, p.Index, space)).retention
		}
	}
	return policy.Decision{Retention: e.verdict.retention}
}

// unpriced is the retention of a part that is written whatever its worth. It
// follows the object's other parts, as the estimates of a new cache move fast.
func (e *ebb) unpriced(at row, p *policy.Part) policy.Duration {
	if at != noRow && e.records.all[at].held != 0 {
		other := int32(bits.TrailingZeros32(e.records.all[at].held))
		return e.cache.Entry(e.cache.Find(p.Object, other)).Retention()
	}
	stay := e.stayDays(e.cache.SpaceOf(p.ObjectSize, policy.Span{End: p.ObjectSize}))
	return e.floored(e.cheapestLease(stay, 0, 0).retention)
}

// Renew rewrites an expiring entry if it is still worth a write.
func (e *ebb) Renew(entry *policy.Entry) policy.Duration {
	e.steerByBudget()
	retention := e.renewal(&e.records.all[e.rowOf(entry.Object)], entry)
	if retention > 0 {
		e.charge(entry.Space, retention)
	}
	return retention
}

// renewal is the retention that an entry would be renewed for now, or zero.
func (e *ebb) renewal(r *record, entry *policy.Entry) policy.Duration {
	b := bid{e.worth(r, entry.Index), e.Market.Margin, renewalHurdle, e.cache.Now().Sub(r.Since).Days()}
	if e.price == 0 {
		// A free write loses nothing, and a better part can still take the space.
		b.displaced = 0
	}
	l := e.accept(b)
	// Dropping a file that is in use would lose it for good.
	if l.retention == 0 && e.config.Local && entry.LastUse > entry.Written {
		l = e.usualLease(b.stayedDays)
	}
	return e.floored(l.retention)
}

func (e *ebb) worth(r *record, part int32) float64 { return e.forecast(r) * r.shareOf(part).ratio() }

// admission is the bid of a run of parts that takes space. Room is valued at
// the margin, since a better part may come for it.
func (e *ebb) admission(r *record, part int32, space policy.Space) bid {
	b := bid{worth: e.worth(r, part), displaced: e.Market.Margin, hurdleShare: 1}
	if room := e.room(); room < space {
		b.displaced = (e.Market.Margin*float64(room) + e.ranking.cheapest(space-room)) / float64(space)
	}
	return b
}

// accept returns the lease to write under, or the zero lease.
func (e *ebb) accept(b bid) lease {
	gain, price := b.worth-b.displaced, e.price
	elite := gain > 1 && e.config.Budget.DrivesPerDay == 0 && b.worth >= eliteShare*e.ranking.highest()
	if elite {
		b.hurdleShare, price = 0, min(price, usualPrice)
	}
	// Most bids fail even at the cheapest lease.
	if gain <= b.hurdleShare*e.hurdle(e.leases[0]) {
		return lease{}
	}
	// Even a free write is not made for a part that nobody is expected to view.
	l := e.cheapestLease(e.stayDays(0)+b.stayedDays, b.worth/e.horizonDays(), max(price, leastWorth))
	if gain <= b.hurdleShare*e.hurdle(l) {
		return lease{}
	}
	return l
}

// hurdle is the gain within one horizon that pays for a write. A large gain
// outlasts the horizon, so the hurdle rises only as the root of a large price.
func (e *ebb) hurdle(l lease) float64 {
	price := e.price * l.cost
	return price / math.Sqrt(1+price)
}

func (e *ebb) floored(retention policy.Duration) policy.Duration {
	if e.config.Local && retention > 0 {
		return max(retention, leastFileRetention)
	}
	return retention
}
