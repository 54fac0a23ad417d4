package hrs

import (
	"math"

	"ebbfs/policy"
)

// timeline is one or more videos' views, laid out so that the likelihood can
// be worked out quickly for any parameters.
type timeline []moment

// moment is an event, or a sample of the integral in equation 10.
type moment struct {
	// fade is the share of Phi that is left from the moment before. It is zero
	// where a video starts.
	fade float64
	psi  float64
	// days is a sample's weight.
	days float64
	// An event has views and their rank. It is scored unless it lies before
	// the period that is fitted.
	views, rank float64
	scored      bool
}

// lay appends a video's views after from and up to until.
func (m *model) lay(line timeline, v *video, from, until policy.Time) timeline {
	k, last := v.beforeEvents(), policy.Never
	put := func(at policy.Time, next moment) {
		if last != policy.Never {
			next.fade = decay(at.Sub(last), m.excite)
		}
		next.psi, last = m.psiAt(&k, at), at
		line = append(line, next)
	}
	// The paper samples the integral at random. Between events the rate is
	// smooth and flattens out, so two Gauss points on each of a series of
	// doubling steps do better with far fewer samples.
	sample := func(start, end policy.Time) {
		for step := min(m.excite, m.restrain); start < end; step *= 2 {
			width := min(step, end.Sub(start))
			for _, share := range [...]float64{0.21132487, 0.78867513} {
				put(start.Add(policy.Duration(share*float64(width))), moment{days: width.Days() / 2})
			}
			start = start.Add(width)
		}
	}
	sampleUntil := func(end policy.Time) {
		start, negative := max(from, k.LastView), k.LastView.Add(m.cold)
		sample(start, min(negative, end))
		sample(max(start, negative), end)
	}
	for _, e := range v.Events {
		sampleUntil(e.At)
		put(e.At, moment{views: e.Views, rank: e.rank(k.Views), scored: e.At > from})
		m.add(&k, e, 0)
	}
	sampleUntil(until)
	return line
}

// logLikelihood gives equation 10 and its gradient, equations 15 to 20.
func (line timeline) logLikelihood(p params) (sum float64, gradient params) {
	// Phi and Gamma of equation 22.
	var phi, rankedPhi float64
	for i := range line {
		at := &line[i]
		phi *= at.fade
		rankedPhi *= at.fade
		raw := p[base] + p[excitement]*phi - p[restraint]*at.psi
		var weight float64
		if at.views == 0 {
			rate, slope := softplus(raw)
			sum -= at.days * rate
			weight = -at.days * slope
		} else if at.scored {
			logRate, slope := logSoftplus(raw)
			sum += at.views * logRate
			weight = at.views * slope
		}
		gradient[base] += weight
		gradient[excitement] += weight * phi
		gradient[correction] -= weight * p[excitement] * rankedPhi
		gradient[restraint] -= weight * at.psi
		if at.views > 0 {
			push := at.views * math.Exp(-p[correction]*at.rank)
			phi += push
			rankedPhi += push * at.rank
		}
	}
	return sum, gradient
}
