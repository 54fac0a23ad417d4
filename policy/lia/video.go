package lia

import (
	"math"

	"ebbfs/policy"
)

// day numbers the time slots, which begin at the nightly round.
type day int32

const (
	// week is how many whole days of views are kept. After as long a silence a
	// video is forgotten.
	week = 7
	// noisyPeak is the peak fraction up to which a video is noise-shaped (section 2.2).
	noisyPeak = 0.2
)

// video is a video's views up to Day. Its fields are exported to be saved.
type video struct {
	Size policy.Bytes
	// Total counts the views of the current pulse and of the week before it.
	Total uint64
	// Daily[i] is the views i days before Day.
	Daily [week + 1]uint32
	// Peak and Total cover whole days only.
	Peak                   uint32
	Day, PeakDay, FirstDay day
}

// count adds a view.
func (v *video) count(today day) {
	if v.Day != today || v.Daily[0] == 0 {
		*v = v.on(today)
	}
	v.Daily[0] = min(v.Daily[0]+1, math.MaxInt32)
}

// on returns the record as it would stand on a later day, with no more views.
func (v video) on(today day) video {
	if today-v.Day > week || v.Total == 0 && v.Daily[0] == 0 {
		return video{Size: v.Size, Day: today, PeakDay: today, FirstDay: today}
	}
	for ; v.Day < today; v.Day++ {
		v.closeDay()
		copy(v.Daily[1:], v.Daily[:])
		v.Daily[0] = 0
	}
	return v
}

// closeDay finds the peak as it happens: it is the best day so far, until a
// burst that chance cannot explain starts another pulse.
func (v *video) closeDay() {
	views, before := v.Daily[0], float64(max(v.Daily[1], v.Daily[2]))
	burst := float64(views) > 2*before+3*math.Sqrt(before+1)
	if burst {
		v.Total = 0
		for _, earlier := range v.Daily[1:] {
			v.Total += uint64(earlier)
		}
	}
	if burst || views >= v.Peak {
		v.Peak, v.PeakDay = views, v.Day
	}
	v.Total += uint64(views)
}

// recent is the mean daily views of the whole days that are kept, each weighing
// decay times as much as the day after it.
func (v *video) recent(decay float64) float64 {
	sum, weights, weight := 0.0, 0.0, 1.0
	for _, views := range v.Daily[1:] {
		sum, weights, weight = sum+weight*float64(views), weights+weight, weight*decay
	}
	return sum / weights
}

// busiest is the most views on any day that is kept.
func (v *video) busiest() (views uint32) {
	for _, daily := range v.Daily {
		views = max(views, daily)
	}
	return views
}

// pulseShaped is the test of section 2.2. It also leaves out the peaks for
// which equations 19 and 20 would divide by zero.
func pulseShaped(peak uint32, total uint64, deltaP float64) bool {
	return float64(peak) > deltaP && float64(peak) > noisyPeak*float64(total)
}
