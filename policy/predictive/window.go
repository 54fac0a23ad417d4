package predictive

import "ebbfs/policy"

var windowOption = policy.Option{Name: "window", Help: "how far ahead to predict; by default 6h for every 100 objects that fit, from 1h to 2w"}

// window is the prediction window W.
type window struct {
	fixed, length policy.Duration
}

func newWindow(options *policy.Options) window {
	fixed := options.Duration(windowOption.Name)
	return window{fixed: fixed, length: max(fixed, policy.Second)}
}

// follow sets the length by how many objects fit. The line passes through the
// paper's best windows: 1 hour at 25 objects, 6 at 100 and 12 at 200 (figure 6).
func (w *window) follow(cache *policy.Cache, entries int) {
	if w.fixed > 0 {
		return
	}
	capacity := float64(cache.Config().Capacity)
	objects := capacity / float64(policy.ObjectSpace)
	if !cache.Config().CountObjects {
		objects = capacity * float64(entries) / float64(max(1, cache.Evictable()))
	}
	w.length = policy.Duration(min(14*24, max(1, objects*6/100))) * policy.Hour
}

// foresight counts each object's views in the window, from the future itself.
type foresight struct {
	future []policy.Arrival
	// future[start:end] is counted; start is just past the current view.
	start, end int
	views      map[policy.ID]int
}

func newForesight(future []policy.Arrival) *foresight {
	return &foresight{future: future, views: map[policy.ID]int{}}
}

// next moves on by one view and ends the window at until. It calls changed for
// each object whose count moves.
func (f *foresight) next(until policy.Time, changed func(policy.ID)) {
	count := func(index, change int) {
		object := f.future[index].Object
		if f.views[object] += change; f.views[object] == 0 {
			delete(f.views, object)
		}
		changed(object)
	}
	if f.start < f.end {
		count(f.start, -1)
	}
	f.start++
	for f.end = max(f.end, f.start); f.end < len(f.future) && f.future[f.end].At <= until; f.end++ {
		count(f.end, 1)
	}
	for ; f.end > f.start && f.future[f.end-1].At > until; f.end-- {
		count(f.end-1, -1)
	}
}
