package lia

import "ebbfs/policy"

// Oracle is LiA-cache as the paper evaluates it, with peaks and clusters known
// in advance. It still misses each video once before it caches it.
var Oracle = policy.Definition{
	Name:    "lia-oracle",
	Summary: "lia that knows each video's peak and cluster in advance",
	Oracle:  true,
	Options: options,
	New: func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		l, err := newLia(c, options)
		if err != nil {
			return nil, err
		}
		l.foresight = foresee(c.Config().Future, l.model, l.dayOf)
		return l, nil
	},
}

// foresight is what the oracle knows of the pulse-shaped videos. Before a peak,
// after a lifecycle and for noise-shaped videos it is no wiser than lia.
type foresight struct {
	pulses map[policy.ID]*pulse
	// peaking lists the videos that peak on each day.
	peaking map[day][]policy.Arrival
	// awaited holds the room that is promised to videos that come out today.
	awaited map[policy.ID]policy.Space
}

type pulse struct {
	peak    uint32
	peakDay day
	cluster Cluster
}

func (s *foresight) foreseen(m Model, object policy.ID, today day) (forecast, bool) {
	p := s.pulses[object]
	if p == nil || today < p.peakDay || int(today-p.peakDay) >= p.cluster.Days {
		return forecast{}, false
	}
	return m.pulse(p.cluster, p.peak, int(today-p.peakDay)), true
}

func foresee(future []policy.Arrival, m Model, dayOf func(policy.Time) day) foresight {
	s := foresight{findPulses(future, m.DeltaP, dayOf), map[day][]policy.Arrival{}, map[policy.ID]policy.Space{}}
	_, longest := m.lifecycles()
	fading := map[*pulse][]uint32{}
	for _, arrival := range future {
		p := s.pulses[arrival.Object]
		if p == nil {
			continue
		}
		age := int(dayOf(arrival.At) - p.peakDay)
		views, started := fading[p]
		switch {
		case age == 0 && !started:
			daysLeft := int(dayOf(future[len(future)-1].At) - p.peakDay)
			fading[p] = make([]uint32, min(longest, daysLeft))
			s.peaking[p.peakDay] = append(s.peaking[p.peakDay], arrival)
		case age > 0 && age <= len(views):
			views[age-1]++
		}
	}
	for p, views := range fading {
		p.cluster = m.classify(float64(p.peak), 1, views)
	}
	return s
}

// findPulses returns the peak of every pulse-shaped video.
func findPulses(future []policy.Arrival, deltaP float64, dayOf func(policy.Time) day) map[policy.ID]*pulse {
	type tally struct {
		total        uint64
		views, peak  uint32
		day, peakDay day
	}
	tallies := map[policy.ID]tally{}
	for _, arrival := range future {
		t := tallies[arrival.Object]
		if today := dayOf(arrival.At); today != t.day {
			t.day, t.views = today, 0
		}
		t.total++
		if t.views++; t.views > t.peak {
			t.peak, t.peakDay = t.views, t.day
		}
		tallies[arrival.Object] = t
	}
	pulses := map[policy.ID]*pulse{}
	for object, t := range tallies {
		if pulseShaped(t.peak, t.total, deltaP) {
			pulses[object] = &pulse{peak: t.peak, peakDay: t.peakDay}
		}
	}
	return pulses
}
