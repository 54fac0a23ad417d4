package predictive

import (
	"math"
	"math/rand/v2"
	"testing"

	"ebbfs/policy"
	"ebbfs/policy/classic"
	"ebbfs/policy/internal/policytest"
)

// The planted curves are written as the paper has them, apart from the code under test.
func TestFitsRecoverPlantedCurves(t *testing.T) {
	normal := func(z float64) float64 { return (1 + math.Erf(z/math.Sqrt2)) / 2 }
	for _, c := range []struct {
		shape int
		curve func(x float64) float64
		want  params
	}{
		{linear, func(x float64) float64 { return 0.7*x + 0.3 }, params{0.7, 0.3}},
		{powerLaw, func(x float64) float64 { return 0.9 * math.Pow(x, 0.35) }, params{0.9, 0.35}},
		{powerLaw, func(x float64) float64 { return 1.1 * math.Pow(x, 2.2) }, params{1.1, 2.2}},
		{exponential, func(x float64) float64 { return 1.2 * (1 - math.Exp(-1.8*x)) }, params{1.2 * 1.8, 1.8}},
		{exponential, func(x float64) float64 { return 1 - math.Exp(-15*x) }, params{15, 15}},
		{gaussian, func(x float64) float64 { return normal((x - 0.3) / 0.08) }, params{1, 0.3, 0.08}},
		{gaussian, func(x float64) float64 { return 1.4 * normal((x-0.85)/0.25) }, params{1.4, 0.85, 0.25}},
	} {
		for noise, tolerance := range map[float64]float64{0: 1e-4, 0.005: 0.04} {
			random := rand.New(rand.NewPCG(1, 1))
			points := make([]point, 100)
			for i := range points {
				x := float64(i+1) / 100
				points[i] = point{x, c.curve(x) + noise*random.NormFloat64()}
			}
			got := shapes[c.shape].fit(points)
			for i := range got {
				if math.Abs(got[i]-c.want[i]) > tolerance*c.want[i] {
					t.Errorf("%s with noise %v: got %v, want %v", shapes[c.shape].name, noise, got, c.want)
					break
				}
			}
		}
	}
}

func TestWindowFollowsCapacity(t *testing.T) {
	for objects, want := range map[int]policy.Duration{1: 1, 25: 1, 100: 6, 200: 12, 1_000_000: 14 * 24} {
		var w window
		if w.follow(policytest.New(t, PLFU, policytest.Objects(objects)), 0); w.length != want*policy.Hour {
			t.Errorf("%d objects get a window of %v, want %dh", objects, w.length, want)
		}
	}
	cache := policytest.New(t, PLFU, policy.Config{Capacity: 200 * policy.Space(policytest.ObjectSize)})
	policytest.Play(cache, []policy.Request{policytest.Whole(0, 1), policytest.Whole(0, 2)})
	var w window
	if w.follow(cache, 2); w.length != 12*policy.Hour {
		t.Errorf("bytes for 200 objects get a window of %v", w.length)
	}
}

func TestForesightCountsTheWindow(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	future := make([]policy.Arrival, 500)
	for i := range future {
		future[i] = policy.Arrival{At: policy.Time(i / 3), Object: policy.ID(random.IntN(5))}
	}
	ahead := newForesight(future)
	for i, now := range future {
		until := now.At + policy.Time(random.IntN(20))
		ahead.next(until, func(policy.ID) {})
		want := 0
		for _, later := range future[i+1:] {
			if later.At <= until && later.Object == now.Object {
				want++
			}
		}
		if got := ahead.views[now.Object]; got != want {
			t.Fatalf("view %d has %d ahead, want %d", i, got, want)
		}
	}
}

func TestForecastTellsASteadyVideoFromAFadingOne(t *testing.T) {
	cache := policytest.New(t, PLFU, policytest.Objects(100))
	for hour := range 96 {
		for object, views := range []float64{10, 400 * math.Exp(-float64(hour)/20)} {
			for range int(views) {
				request := policytest.Whole(policy.Time(hour)*policy.Time(policy.Hour), policy.ID(object))
				cache.Request(&request)
			}
		}
	}
	// The fading video has had eight times the views, and is down to 3 an hour.
	for object, want := range []float64{240, 70} {
		if got := *cache.Explain(policy.ID(object), 1).ViewsPerDay; math.Abs(got/want-1) > 0.25 {
			t.Errorf("video %d is forecast %.0f views a day, want about %v", object, got, want)
		}
	}
}

func TestPLFULiesBetweenLRUAndPerfectPrediction(t *testing.T) {
	for _, name := range []string{"iqiyi", "movietweetings"} {
		requests, last := policytest.Trace(t, name), 0.0
		for _, definition := range []policy.Definition{classic.LRU, PLFU, PPLFU} {
			got := policytest.HitRatio(policytest.Run(t, definition, policytest.Objects(100), requests))
			if t.Logf("%s %s %.4f", name, definition.Name, got); got <= last {
				t.Errorf("%s on %s has hit ratio %.4f, not above %.4f", definition.Name, name, got, last)
			}
			last = got
		}
	}
}

func TestPickingTheCurveWithHindsightHelps(t *testing.T) {
	requests := policytest.Trace(t, "iqiyi")[:50000]
	online := policytest.Run(t, PLFU, policytest.Objects(100), requests).Hits
	if oracle := policytest.Run(t, OPLFU, policytest.Objects(100), requests).Hits; oracle <= online {
		t.Errorf("oplfu has %d hits and plfu %d", oracle, online)
	}
}

func BenchmarkRefit(b *testing.B) {
	var v video
	for i := range 500 {
		v.view(policy.Time(i * i * 1000))
	}
	var points [mostPoints + 1]point
	for b.Loop() {
		v.refit(v.LastView, points[:])
	}
}
