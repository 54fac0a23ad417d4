package hrs

import (
	"slices"

	"ebbfs/policy"
)

// mostEvents bounds a video's memory and the work of fitting it.
const mostEvents = 64

// video is what is known of an object. Its fields are exported to be saved.
type video struct {
	Kernels kernels
	// Events are the views that may still matter to a fit.
	Events []event
	// Own holds the logarithms of its parameters, if it has been fitted.
	Own *params
	// FitAt is the time of the last fit, or else of the first view, and
	// FitViews the count of views then.
	FitAt    policy.Time
	FitViews float64
}

// event is a view, or several that were close together.
type event struct {
	At    policy.Time
	Views float64
}

// rank is the mean N of an event's views, given how many came before.
func (e event) rank(before float64) float64 { return before + (e.Views+1)/2 }

// record adds a view. A full list first merges its two closest events.
func (v *video) record(at policy.Time) {
	if len(v.Events) >= mostEvents {
		closest, gap := 0, policy.Never
		for i, e := range v.Events[1:] {
			if e.At-v.Events[i].At < gap {
				closest, gap = i, e.At-v.Events[i].At
			}
		}
		first, second := &v.Events[closest], v.Events[closest+1]
		first.Views += second.Views
		first.At += policy.Time(float64(gap) * second.Views / first.Views)
		v.Events = slices.Delete(v.Events, closest+1, closest+2)
	}
	v.Events = append(v.Events, event{at, 1})
}

// forgetBefore drops old events. The last stays, to date its cold spell.
func (v *video) forgetBefore(limit policy.Time) {
	old := 0
	for old < len(v.Events)-1 && v.Events[old].At < limit {
		old++
	}
	v.Events = slices.Delete(v.Events, 0, old)
}

// beforeEvents is the state from which the remembered events start.
func (v *video) beforeEvents() kernels {
	k := kernels{LastView: v.Events[0].At, Views: v.Kernels.Views}
	for _, e := range v.Events {
		k.Views -= e.Views
	}
	return k
}
