package ebb

import (
	"math"

	"ebbfs/policy"
)

// The flat share of the cheapest write's price is not wear but the bandwidth
// that any write takes. The larger it is, the less often a short class is
// renewed where a long one would do.
const (
	usualFlatShare = 0.6
	// A target life counts little but wear, and drive writes little but bytes.
	lifeFlatShare   = 0.2
	drivesFlatShare = 0.95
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

// cyclesAt is the endurance of the shortest class that covers a retention, else of the longest.
func cyclesAt(classes []policy.Class, retention policy.Duration) float64 {
	for len(classes) > 1 && classes[0].Retention < retention {
		classes = classes[1:]
	}
	return max(1, classes[0].Cycles)
}

// leasesOf prices the classes, or the one retention that the user has fixed.
func leasesOf(classes []policy.Class, config *policy.Config) []lease {
	flat := usualFlatShare
	if config.Budget.Life > 0 {
		flat = lifeFlatShare
	} else if config.Budget.DrivesPerDay > 0 {
		flat = drivesFlatShare
	}
	at := func(retention policy.Duration) lease {
		return lease{retention, flat + (1-flat)*cyclesAt(classes, 0)/cyclesAt(classes, retention)}
	}
	if config.Retention > 0 {
		return []lease{at(config.Retention)}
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

// usualLease is the lease for a part that is written whatever its worth. What
// has stayed for some days is likely to stay that much longer than a newcomer.
func (e *ebb) usualLease(stayedDays float64) lease {
	return e.cheapestLease(e.stayDays(0)+stayedDays, 0, 0)
}
