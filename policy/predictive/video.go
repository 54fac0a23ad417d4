package predictive

import (
	"math"

	"ebbfs/policy"
)

const (
	// A history is a video's last keptHours hours that had views, sampled at
	// no more than mostPoints hour marks.
	keptHours  = 48
	mostPoints = 16
	// A history starts this long before the first view. Without that quiet day
	// every newcomer would look like a hit.
	leadIn = policy.Day
	// Curves through fewer views follow noise.
	fewestViews = 12
	// lossKept fades a curve's record at each fit.
	lossKept = 0.7
)

// video is what is known of an object. Its fields are exported to be saved.
type video struct {
	// Since is where the history starts.
	Since    policy.Time
	LastView policy.Time
	Hours    []hourCount
	Views    int
	// Fit is nil while there are too few views.
	Fit *fit
}

// hourCount is the views in an hour that counts from video.Since.
type hourCount struct{ Hour, Views uint32 }

// fit holds the four curves as they were fitted at a moment.
type fit struct {
	// From Since to At, x runs from 0 to 1 and y from 0 to 1, which is Views.
	Since, At policy.Time
	Views     float64
	Curves    [shapeCount]params
	// NewViews came after At.
	NewViews float64
	// Losses sum how badly each curve's earlier forecasts did.
	Losses [shapeCount]float64
}

func hours(d policy.Duration) float64 { return float64(d) / float64(policy.Hour) }

func (v *video) view(now policy.Time) {
	// Hours are counted in 32 bits, and what lies so far back tells nothing.
	if v.Views == 0 || now.Sub(v.LastView) > 10*policy.Year {
		*v = video{Since: now.Add(-leadIn)}
	}
	hour := uint32(max(0, now.Sub(v.Since)) / policy.Hour)
	if last := len(v.Hours) - 1; last < 0 || v.Hours[last].Hour < hour {
		if len(v.Hours) >= keptHours {
			hour -= v.forgetOldest()
		}
		v.Hours = append(v.Hours, hourCount{Hour: hour})
	}
	v.Hours[len(v.Hours)-1].Views++
	v.Views++
	v.LastView = now
	if v.Fit != nil {
		v.Fit.NewViews++
	}
}

// forgetOldest starts the history after its first busy hour, and returns how
// many hours later that is.
func (v *video) forgetOldest() uint32 {
	shift := v.Hours[0].Hour + 1
	v.Since = v.Since.Add(policy.Duration(shift) * policy.Hour)
	v.Views -= int(v.Hours[0].Views)
	for i, count := range v.Hours[1:] {
		v.Hours[i] = hourCount{count.Hour - shift, count.Views}
	}
	v.Hours = v.Hours[:len(v.Hours)-1]
	return shift
}

// samples appends the scaled cumulative views at hour marks, and at now.
func (v *video) samples(points []point, now policy.Time) []point {
	span := hours(now.Sub(v.Since))
	stride := math.Ceil(span / mostPoints)
	views, next := 0.0, 0
	for mark := stride; mark < span; mark += stride {
		for ; next < len(v.Hours) && float64(v.Hours[next].Hour) < mark; next++ {
			views += float64(v.Hours[next].Views)
		}
		points = append(points, point{mark / span, views / float64(v.Views)})
	}
	return append(points, point{1, 1})
}

// refit marks the last curves by what has happened since, and fits new ones.
// The mark is the Poisson loss: the absolute error of equation 9 would favour
// a forecast of nothing for any video that is not viewed most hours. points is
// scratch space.
func (v *video) refit(now policy.Time, points []point) {
	if v.Views < fewestViews {
		return
	}
	if v.Fit == nil {
		v.Fit = &fit{}
	} else {
		for curve, past := range v.Fit.Losses {
			expected := v.Fit.forecast(curve, v.Fit.At, now) + 1e-3
			v.Fit.Losses[curve] = lossKept*past + expected - v.Fit.NewViews*math.Log(expected)
		}
	}
	points = v.samples(points[:0], now)
	*v.Fit = fit{Since: v.Since, At: now, Views: float64(v.Views), Losses: v.Fit.Losses}
	for curve := range shapes {
		v.Fit.Curves[curve] = shapes[curve].fit(points)
	}
}

// dueOnView reports whether a view calls for a fit: once an hour, and sooner
// when the views have grown by a quarter.
func (v *video) dueOnView(now policy.Time) bool {
	return v.Fit == nil || now.Sub(v.Fit.At) >= policy.Hour || v.Fit.NewViews >= v.Fit.Views/4
}

// dueInSilence reports whether a lack of views has become news: it has lasted
// for several of the usual gaps, and twice as long as at the last fit.
func (v *video) dueInSilence(now policy.Time) bool {
	if v.Fit == nil {
		return v.Views >= fewestViews
	}
	usualGap := hours(v.Fit.At.Sub(v.Fit.Since)) / v.Fit.Views
	return hours(now.Sub(v.Fit.At)) >= max(1, 2*usualGap, hours(v.Fit.At.Sub(v.LastView)))
}

// forecast is the views that a curve expects between two times (equation 8).
func (f *fit) forecast(curve int, from, to policy.Time) float64 {
	at := func(t policy.Time) float64 {
		x := float64(max(1, t.Sub(f.Since))) / float64(f.At.Sub(f.Since))
		y, _ := shapes[curve].at(f.Curves[curve], x)
		return y
	}
	return max(0, f.Views*(at(to)-at(from)))
}

// bestSoFar is the curve whose forecasts have been closest.
func (f *fit) bestSoFar() int {
	best := linear
	for curve, loss := range f.Losses {
		if loss < f.Losses[best] {
			best = curve
		}
	}
	return best
}

// roughForecast stands in for the curves. A fresh view promises 0.4 more a
// day, and its promise falls with the inverse of its age.
func (v *video) roughForecast(now policy.Time, window policy.Duration) float64 {
	const promise, headStart = 0.2, 12
	age, rate := hours(now.Sub(v.Since)), 0.0
	for _, count := range v.Hours {
		rate += promise * float64(count.Views) / (max(0, age-float64(count.Hour)) + headStart)
	}
	return rate * hours(window)
}
