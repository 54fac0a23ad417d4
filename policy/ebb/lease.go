package ebb

import (
	"math"

	"ebbfs/policy"
)

const (
	// flatShare is the part of the cheapest write's price that is not wear:
	// the bandwidth and the collection work that any write causes. Without it
	// the shortest class would be renewed over and over.
	flatShare       = 0.6
	lifeFlatShare   = 0.2
	drivesFlatShare = 0.95

	// Until departures say otherwise, an entry is taken to stay for priorStay
	// times as many views as the cache has room for objects: between the 15
	// and the 250 of real traces. That guess weighs as much as the departure
	// of priorTurnover of the cache, and stayMemory turnovers are remembered.
	priorStay     = 100
	priorTurnover = 1
	stayMemory    = 4

	// An entry below deadWorth of the target for the margin is dead.
	deadWorth = 0.3

	// paceMemory spans the daily and the weekly cycle.
	paceMemory = 2 * policy.Week
	// paceHeadStart keeps the first few views from looking like a flood.
	paceHeadStart = 10 * policy.Minute
)

// fallbackClasses stand in where no device is given: the published endurance
// of MLC flash (Cai et al., 2012), interpolated in the logarithms.
var fallbackClasses = []policy.Class{
	{Retention: 3 * policy.Day, Cycles: 150_000},
	{Retention: 7 * policy.Day, Cycles: 62_000},
	{Retention: 15 * policy.Day, Cycles: 28_000},
	{Retention: 30 * policy.Day, Cycles: 16_000},
	{Retention: 60 * policy.Day, Cycles: 10_300},
	{Retention: 90 * policy.Day, Cycles: 8_000},
	{Retention: policy.Year, Cycles: 4_600},
	{Retention: 3 * policy.Year, Cycles: 3_000},
}

// lease is a retention that ebb may ask for.
type lease struct {
	retention policy.Duration
	// cost is 1 for a write in the device's shortest class.
	cost float64
}

// classFor returns the shortest class that covers a retention, else the longest.
func classFor(classes []policy.Class, retention policy.Duration) policy.Class {
	for _, class := range classes {
		if class.Retention >= retention {
			return class
		}
	}
	return classes[len(classes)-1]
}

// leasesOf prices the classes, or the one retention that the user has fixed.
func leasesOf(classes []policy.Class, fixed policy.Duration, flat float64) []lease {
	at := func(retention policy.Duration) lease {
		return lease{retention, flat + (1-flat)*classes[0].Cycles/max(1, classFor(classes, retention).Cycles)}
	}
	if fixed > 0 {
		return []lease{at(fixed)}
	}
	leases := make([]lease, len(classes))
	for i, class := range classes {
		leases[i] = at(class.Retention)
	}
	return leases
}

// cheapestLease returns the lease that covers a stay at the least cost, or the
// zero lease if none pays. A lease pays if the part would get, while it lasts,
// as many views as it costs at price.
func (e *ebb) cheapestLease(stayDays, viewsPerDay, price float64) (best lease) {
	least := math.Inf(1)
	for _, l := range e.leases {
		// For a stay of exponential length, 1/ends leases are needed.
		ends := -math.Expm1(-l.retention.Days() / stayDays)
		if total := l.cost / ends; total < least && viewsPerDay*stayDays*ends >= price*l.cost {
			best, least = l, total
		}
	}
	return best
}

// turnover measures how long entries stay, by Little's law.
type turnover struct {
	// Occupancy sums the used share of the cache over views. Departures sums
	// the shares that were evicted or left to expire.
	Occupancy, Departures float64
	// Total is Departures without decay.
	Total float64
}

func (t *turnover) depart(share float64) {
	kept := math.Exp(-share / stayMemory)
	t.Total += share
	t.Occupancy *= kept
	t.Departures = t.Departures*kept + stayMemory*(1-kept)
}

// stayDays is how long an entry that is written now is expected to be wanted.
func (e *ebb) stayDays() float64 {
	room := float64(e.config.Capacity) / float64(max(1, e.cache.Used())) * float64(max(1, e.records.heldCount()))
	guess := priorTurnover * math.Exp(-e.Turnover.Total/priorTurnover)
	views := (e.Turnover.Occupancy + guess*priorStay*room) / (e.Turnover.Departures + guess)
	return e.Market.Useful * views / e.viewsPerDay()
}

// usefulShare is the share of the cached space that is not dead. Dead entries
// linger when nothing better comes, and must not pass for long stays.
func (e *ebb) usefulShare() float64 {
	dead := float64(e.ranking.spaceBelow(deadWorth*e.Market.Target)) / float64(max(1, e.cache.Used()))
	return max(1-dead, 1.0/priorStay)
}

// pace measures the views per day, which link the two clocks.
type pace struct {
	// Views and Days are decayed sums, as of At.
	Views, Days float64
	At          policy.Time
}

func (p pace) at(now policy.Time) pace {
	if p.Days == 0 {
		return pace{Days: paceHeadStart.Days(), At: now}
	}
	lost := -math.Expm1(-max(0, now.Sub(p.At).Days()) / paceMemory.Days())
	return pace{p.Views * (1 - lost), p.Days + (paceMemory.Days()-p.Days)*lost, now}
}

func (p *pace) count(now policy.Time) {
	// Decay within a minute is too small to be worth an exponential.
	if p.Days == 0 || now.Sub(p.At) >= policy.Minute {
		*p = p.at(now)
	}
	p.Views++
}

// viewsPerDay is the traffic of all objects. It is never quite zero, as it divides.
func (e *ebb) viewsPerDay() float64 {
	p := e.Pace.at(e.cache.Now())
	return max(p.Views/p.Days, 1e-12)
}

// horizonDays is the horizon in wall time at the present pace.
func (e *ebb) horizonDays() float64 {
	return float64(e.Market.Horizon) * e.ViewsPerTick / e.viewsPerDay()
}
