package lia

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var short, long = paperModel().Clusters[0], paperModel().Clusters[1]

// referenceDays is the retention, in each cluster, of a video cached at its peak.
var referenceDays = map[Cluster]map[uint32]int{
	short: {100: 4, 1000: 5, 10_000: 5},
	long:  {100: 7, 1000: 11, 10_000: 14},
}

func TestReferenceRetentions(t *testing.T) {
	for cluster, byPeak := range referenceDays {
		for peak, want := range byPeak {
			f := paperModel().pulse(cluster, peak, 0)
			if got, _ := (pricing{5, damage{1}}).plan(&f, 0); got != want {
				t.Errorf("%s, peak %d: %d days, want %d", cluster.Shape, peak, got, want)
			}
		}
	}
}

func TestPlanMatchesEquations19To22(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		peak, epsilon := rapid.Uint32Range(2, 1e6).Draw(t, "peak"), rapid.Float64Range(1.01, 50).Draw(t, "epsilon")
		age, held := rapid.IntRange(0, 6).Draw(t, "age"), rapid.IntRange(0, 9).Draw(t, "held")
		fall := -math.Log(epsilon/float64(peak)) / math.Log(float64(peak))
		for cluster, exact := range map[Cluster]float64{short: fall*7 - float64(age), long: math.Exp(fall*math.Log(27)) - float64(age) - 1} {
			f := paperModel().pulse(cluster, peak, age)
			days, gain := pricing{epsilon, damage{1}}.plan(&f, held)
			if days != max(0, int(exact-1e-9)) && days != max(0, int(exact+1e-9)) {
				t.Fatalf("%s: %d days, want %g rounded down", cluster.Shape, days, exact)
			}
			for day := range days {
				gain -= cluster.Views(float64(peak), 1, age+day) - epsilon
			}
			if math.Abs(gain) > 1e-6 {
				t.Fatalf("%s: the gain is off by %g", cluster.Shape, gain)
			}
		}
	})
}

func TestConvexDamage(t *testing.T) {
	f, err := parseDamage("t + 0.5t^2 + .25*t^3")
	if err != nil || f.of(2) != 6 || f.slope(2) != 6 {
		t.Fatalf("f(2) = %g, f'(2) = %g, %v", f.of(2), f.slope(2), err)
	}
	// Equation 18: day 3 has 55 views against a price of 53.75, and day 4 has 34 against 85.
	pulse := paperModel().pulse(long, 1010, 0)
	if days, _ := (pricing{5, f}).plan(&pulse, 0); days != 3 {
		t.Errorf("%d days, want 3", days)
	}
	for _, bad := range []string{"", "1", "t+1", "-t", "t-t^2", "t^0", "t^10", "t^0.5", "x", "t+"} {
		if _, err := parseDamage(bad); err == nil {
			t.Errorf("accepted %q", bad)
		}
	}
}

func forecastAfter(daily ...uint32) forecast {
	var v video
	for today, views := range daily {
		for range views {
			v.count(day(today))
		}
	}
	v = v.on(day(len(daily)))
	return paperModel().forecast(&v)
}

func TestFindsPeakAndCluster(t *testing.T) {
	var noise Cluster
	for name, c := range map[string]struct {
		daily   []uint32
		cluster Cluster
		peak    float64
		age     int
	}{
		"the peak alone":     {[]uint32{1000}, short, 1000, 1},
		"short":              {[]uint32{1000, 373, 139}, short, 1000, 3},
		"long":               {[]uint32{1000, 234, 100}, long, 1000, 3},
		"after a rise":       {[]uint32{30, 700, 1000, 234, 100}, long, 1000, 3},
		"past its lifecycle": {[]uint32{100, 52, 27, 14, 7, 4, 2, 1}, noise, 0, 0},
		"a second burst":     {[]uint32{1000, 234, 100, 55, 34, 23, 17, 13, 10, 500, 206}, short, 500, 2},
		"steady":             {[]uint32{50, 47, 55, 52, 46, 51}, noise, 0, 0},
		"peak at delta-p":    {[]uint32{1}, noise, 0, 0},
		"after a silence":    {[]uint32{1000, 0, 0, 0, 0, 0, 0, 0, 0, 0, 20}, short, 20, 1},
		"nothing recently":   {[]uint32{1000, 0, 0, 0, 0, 0, 0, 0}, noise, 0, 0},
	} {
		f := forecastAfter(c.daily...)
		if f.cluster != c.cluster || f.peak != c.peak || f.age != c.age || math.IsNaN(f.views(0)) {
			t.Errorf("%s: got %+v", name, f)
		}
	}
}

func TestForecastFollowsTheViews(t *testing.T) {
	for _, c := range []struct {
		daily     []uint32
		low, high float64
	}{
		{[]uint32{1000, 234, 100}, 54, 55.5},
		{[]uint32{1000, 0}, 0, 2},
		{[]uint32{1000, 700, 500}, 100, 400},
		{[]uint32{50, 47, 55, 52, 46, 51, 49}, 48, 52},
	} {
		if f := forecastAfter(c.daily...); f.views(0) < c.low || f.views(0) > c.high {
			t.Errorf("after %v: %g views, want %g to %g", c.daily, f.views(0), c.low, c.high)
		}
	}
}

func TestBadModels(t *testing.T) {
	const head = `{"version":1,"delta_p":1,"clusters":`
	for text, want := range map[string]string{
		`time,id`:                        "not a model file",
		`{"requests":3}`:                 "no version",
		`{"version":2}`:                  "version is 2",
		`{"version":1}`:                  "delta_p",
		head + `[]}`:                     "0 clusters",
		head + `[{"lifecycle_days":0}]}`: "cluster 1: lifecycle_days",
		head + `[{"lifecycle_days":3,"shape":"square"}]}`:               "shape",
		head + `[{"lifecycle_days":3,"shape":"power-law","share":-1}]}`: "share",
	} {
		if _, err := parseModel([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
