package lia

import "slices"

// forecast is the daily views that a video is expected to get, from some day on.
type forecast struct {
	// cluster is zero for a noise-shaped video, whose views stay at level.
	cluster      Cluster
	peak, deltaP float64
	// age is the days from the peak to the forecast's first day.
	age int
	// level scales the cluster's curve to the views since the peak.
	level float64
	// days is for how long the video stays active.
	days int
}

func (f *forecast) views(ahead int) float64 {
	if f.cluster.Days == 0 {
		return f.level
	}
	return f.level * f.cluster.Views(f.peak, f.deltaP, f.age+ahead)
}

const (
	// dailyDecay is how much a day's views weigh against those of the day after.
	dailyDecay = 0.5
	// priorViews keeps a few chance views from moving a curve far.
	priorViews = 2
)

// forecast predicts v's views from v.Day on, from the whole days before it.
func (m Model) forecast(v *video) forecast {
	// Popularity is trusted to last as long again as it has lasted.
	_, longest := m.lifecycles()
	steady := forecast{level: v.recent(dailyDecay), days: min(int(v.Day-v.FirstDay), longest)}
	if !pulseShaped(v.Peak, v.Total, m.DeltaP) {
		return steady
	}
	age := int(v.Day - v.PeakDay)
	var buffer [week]uint32
	fading := append(buffer[:0], v.Daily[1:min(age, week+1)]...)
	slices.Reverse(fading)
	f := m.pulse(m.classify(float64(v.Peak), age-len(fading), fading), v.Peak, age)
	if f.days <= 0 {
		// Past its lifecycle, the mean of a week would still hold the pulse.
		steady.level = min(steady.level, float64(v.Daily[1]))
		return steady
	}
	seen, expected := 0.0, 0.0
	for i, views := range fading {
		seen, expected = dailyDecay*seen+float64(views), dailyDecay*expected+f.views(i-len(fading))
	}
	f.level = (seen + priorViews) / (expected + priorViews)
	return f
}

func (m Model) pulse(cluster Cluster, peak uint32, age int) forecast {
	return forecast{cluster: cluster, peak: float64(peak), deltaP: m.DeltaP, age: age, level: 1, days: cluster.Days - age}
}

// pricing turns days of retention into views: it is epsilon times f.
type pricing struct {
	epsilon float64
	damage  damage
}

// cheapestDay is the fewest daily views for which a write can pay.
func (p pricing) cheapestDay() float64 { return p.epsilon * p.damage.slope(1) }

// plan returns for how many more days to keep a video that has been cached for
// held days, and what that gains. The days solve equation 18, rounded down as
// in equations 19 and 20. The gain is equation 21, or 22 when held is zero.
func (p pricing) plan(f *forecast, held int) (days int, gain float64) {
	for views := f.views(0); days < f.days; days++ {
		next := f.views(days + 1)
		if next < p.epsilon*p.damage.slope(held+days+1) {
			break
		}
		gain, views = gain+views, next
	}
	return days, gain + p.epsilon*(p.damage.of(held)-p.damage.of(held+days))
}
