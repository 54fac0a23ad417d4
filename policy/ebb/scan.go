package ebb

// A scan is a run of first views, as when a media server indexes a library.
// It says nothing about what viewers want, so while it lasts the clock stands
// still, nothing is learnt and no first view is admitted.
const (
	// scanViews first views in a row are a scan. Where 70% of all views are
	// first views, chance brings such a run once in 5,000 views.
	scanViews = 24
	// A repeat view cancels scanBreak first views, so a scan survives passing
	// a few known titles, and ends within a few views of real traffic.
	scanBreak = 8
)

// scan counts recent first views.
type scan int

func (s *scan) observe(first bool) {
	if first {
		*s = min(*s+1, 2*scanViews)
	} else {
		*s = max(*s-scanBreak, 0)
	}
}

// scanning is false while first views are all there can be: in a new cache,
// and in a cache directory, where each file written is one.
func (e *ebb) scanning() bool { return e.Scan >= scanViews && !e.config.Local && !e.cache.Filling() }
