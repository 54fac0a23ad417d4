package hrs

import (
	"math"
	"slices"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
)

const (
	// panelSize is how many recent views choose the videos of the next common fit.
	panelSize = 256
	// commonPenalty only keeps the common fit finite when there is little data.
	commonPenalty = 0.1
	// ownShare is how much of a video's last fit is in the centre of its next.
	ownShare = 0.95
	// A video with fewer views than fewestViews has no parameters of its own.
	fewestViews = 4
	// These bound the work of one fit.
	ownEvaluations, commonEvaluations = 25, 40
)

// learner is Algorithm 2. Each video is fitted on its own schedule, which
// spreads the work. Its penalty pulls towards parameters that are fitted to
// many videos at once, and those also serve a video with few views.
type learner struct {
	model    model
	interval policy.Duration
	penalty  float64
	learnt
	// common is the weights of learnt.Common.
	common params
	line   timeline
}

// learnt is the part of a learner that is saved.
type learnt struct {
	Videos *history.Table[video]
	// Common holds logarithms of parameters, fitted at CommonAt.
	Common   params
	CommonAt policy.Time
	// Panel was drawn from Recent at CommonAt, before its views were known, so
	// that it is a fair sample of what becomes of videos that are in demand.
	Panel, Recent []policy.ID
}

// firstGuess ranks videos by their recent views alone.
func (m *model) firstGuess() params {
	return params{math.Log(0.1), math.Log(0.8 / m.excite.Days()), math.Log(1e-7), math.Log(0.01)}
}

func (l *learner) setCommon(logs params) { l.Common, l.common = logs, l.model.weights(logs) }

func (l *learner) weights(v *video) params {
	if v.Own == nil {
		return l.common
	}
	return l.model.weights(*v.Own)
}

func (l *learner) rate(v *video, now policy.Time) float64 {
	if v == nil {
		return 0
	}
	return l.model.rate(&v.Kernels, l.weights(v), now)
}

func (l *learner) view(object policy.ID, now policy.Time) {
	v, known := l.Videos.Touch(object)
	if !known {
		v.FitAt = now
	}
	v.record(now)
	alpha := l.weights(v)[correction]
	l.model.add(&v.Kernels, event{now, 1}, alpha)
	// A video that outgrows the audience it was thought to have cannot wait.
	newViews := v.Kernels.Views - v.FitViews
	if l.due(v, now) || newViews >= mostEvents && alpha*newViews > 1 {
		l.fitOwn(v, now)
	}
	if l.Recent = append(l.Recent, object); len(l.Recent) > panelSize {
		l.Recent = l.Recent[1:]
	}
}

func (l *learner) due(v *video, now policy.Time) bool {
	return v.Kernels.Views >= fewestViews && now.Sub(v.FitAt) >= l.interval
}

// fitOwn fits a video to its views since its last fit.
func (l *learner) fitOwn(v *video, now policy.Time) {
	centre := l.Common
	if v.Own == nil {
		v.Own = new(params)
	} else {
		for i, own := range v.Own {
			centre[i] += ownShare * (own - centre[i])
		}
	}
	l.line = l.model.lay(l.line[:0], v, v.FitAt, now)
	goal := objective{&l.model, l.line, centre, l.penalty}
	*v.Own = goal.minimise(centre, ownEvaluations)
	v.FitAt, v.FitViews = now, v.Kernels.Views

	// Phi depends on alpha, so it is summed again.
	k, alpha := v.beforeEvents(), l.weights(v)[correction]
	for _, e := range v.Events {
		l.model.add(&k, e, alpha)
	}
	v.Kernels.Phi = l.model.phiAt(&k, v.Kernels.LastView)
	v.forgetBefore(min(now, l.CommonAt).Add(-truncation * max(l.model.excite, l.model.restrain)))
}

// fitCommon fits the panel's views since it was drawn, and draws the next.
func (l *learner) fitCommon(now policy.Time) {
	l.line = l.line[:0]
	mostViews := 1.0
	for _, object := range l.Panel {
		if v := l.Videos.Get(object); v != nil {
			l.line = l.model.lay(l.line, v, l.CommonAt, now)
			mostViews = max(mostViews, v.Kernels.Views)
		}
	}
	if len(l.line) > 0 {
		// The likelihood is flat in alpha until it bites on some video.
		start := l.Common
		start[correction] = max(start[correction], math.Log(0.1/mostViews))
		goal := objective{&l.model, l.line, l.Common, commonPenalty}
		l.setCommon(goal.minimise(start, commonEvaluations))
	}
	l.CommonAt, l.Panel = now, l.Panel[:0]
	for _, object := range l.Recent {
		if !slices.Contains(l.Panel, object) {
			l.Panel = append(l.Panel, object)
		}
	}
	l.Recent = nil
}
