package lia

import (
	"fmt"

	"ebbfs/policy"
)

func (l *lia) Explain(object policy.ID, _ policy.Bytes) policy.Explanation {
	v, a := l.known(object), l.appraise(object, 0)
	if a.worth == 0 {
		a.forecast = l.model.forecast(&v)
	}
	views := a.forecast.views(0)
	return policy.Explanation{
		ViewsPerDay: &views,
		Reasons:     []string{describeShape(&v, a), l.describeGain(a), l.describeOutcome(object, a)},
	}
}

func describeShape(v *video, a appraisal) string {
	f := a.forecast
	switch {
	case v.busiest() == 0:
		return "It has had no views in the last week."
	case f.cluster.Days > 0:
		return fmt.Sprintf("It peaked at %.0f views a day, and is on day %d of a %d-day lifecycle with %s decay.",
			f.peak, f.age-a.lead+1, f.cluster.Days, f.cluster.Shape)
	case v.Total == 0:
		return fmt.Sprintf("It is new today, with %s so far.", countViews(v.Daily[0]))
	}
	return fmt.Sprintf("It shows no lifecycle, so it is judged by its recent %.1f views a day.", f.level)
}

func (l *lia) describeGain(a appraisal) string {
	if a.worth == 0 {
		return fmt.Sprintf("Its views would not repay the damage of a write, which takes %.3g views a day.", l.cheapestDay())
	}
	return fmt.Sprintf("Writing it for %s would gain %.0f views more than the damage costs.", inDays(a.days), a.worth)
}

func (l *lia) describeOutcome(object policy.ID, a appraisal) string {
	cached := l.cache.Find(object, 0) != policy.NoSlot
	switch {
	case l.cache.Config().Local:
		return "A stored file is renewed when its retention ends, if it was viewed in the week before."
	case cached && a.worth == 0:
		return "It stays until its retention ends or another video needs the room."
	case cached:
		return "It stays until its retention ends or a video that gains more needs the room."
	case l.cache.Filling():
		return "The cache is still filling, so it is written on its next read if it fits."
	case a.worth == 0:
		return "It is not fetched unless its views pick up."
	case l.bar == 0:
		return "It is fetched tonight if it still gains and there is room."
	}
	return fmt.Sprintf("It competes for a place tonight; last night that took a gain above %.0f views.", l.bar)
}

func (b *baseline) Explain(object policy.ID, _ policy.Bytes) policy.Explanation {
	v := b.known(object)
	views := v.recent(b.decay)
	return policy.Explanation{ViewsPerDay: &views, Reasons: []string{
		fmt.Sprintf("It had %s yesterday and has had %s today.", countViews(v.Daily[1]), countViews(v.Daily[0])),
		fmt.Sprintf("The most popular videos are cached each night; its popularity is %.1f views a day.", views),
	}}
}

func countViews(views uint32) string {
	if views == 1 {
		return "1 view"
	}
	return fmt.Sprintf("%d views", views)
}
