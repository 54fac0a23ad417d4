// Package ebb is the default policy. It treats a flash write as a purchase: a
// part is written when the views that it is expected to get, less those of
// what it displaces, are worth the wear of the write.
//
// Popularity runs on a clock that counts views, not seconds. One tick is as
// many views as the cache holds objects, so the same constants serve any
// request rate and any capacity. Wall time enters only where the flash cares
// for it: in the choice of a retention and in the wear budget.
//
// The pieces, a file each:
//
//   - records: decayed view counters for a bounded number of objects.
//   - forecast: the views that an object gets within the horizon, learnt from
//     lessons, which are earlier forecasts checked against what came.
//   - audience: the share of an object's viewers who reach each of its parts.
//   - ranking: the cached objects by the worth of their weakest part.
//   - market: the worth of the marginal entry, and the horizon that follows.
//   - lease: the retention that makes a stay cheapest.
//   - budget: the price that makes the device last.
//
// docs/ebb.md gives the measurements behind the constants.
package ebb
