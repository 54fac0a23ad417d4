package hrs

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"

	"ebbfs/policy"
	"ebbfs/policy/classic"
	"ebbfs/policy/internal/policytest"
)

var (
	testModel = model{excite: 12 * policy.Hour, restrain: policy.Day, cold: 12 * policy.Hour}
	planted   = params{base: 1.5, excitement: 1.4, correction: 0.02, restraint: 0.8}
)

// literalRate is equations 7 to 9 summed over every view, with no recursion.
func literalRate(m *model, p params, views []policy.Time, now policy.Time) float64 {
	raw := p[base]
	for i, at := range views {
		if at >= now {
			break
		}
		raw += p[excitement] * math.Exp(-float64(now-at)/float64(m.excite)) * math.Exp(-p[correction]*float64(i+1))
		if negative := at.Add(m.cold); negative <= now && (i+1 == len(views) || views[i+1] >= negative) {
			raw -= p[restraint] * math.Exp(-float64(now-negative)/float64(m.restrain))
		}
	}
	return max(raw, 0) + softness*math.Log1p(math.Exp(-math.Abs(raw)/softness))
}

// draw simulates a video from its first view, at time 0, by thinning.
func draw(random *rand.Rand, p params, until policy.Time) []policy.Time {
	views := []policy.Time{0}
	ceiling := p[base] + p[excitement]
	for now := policy.Time(0); ; {
		if now += 1 + policy.Time(random.ExpFloat64()/ceiling*float64(policy.Day)); now > until {
			return views
		}
		if random.Float64()*ceiling < literalRate(&testModel, p, views, now) {
			views = append(views, now)
		}
		ceiling = literalRate(&testModel, params{p[base], p[excitement], p[correction]}, views, now+1)
	}
}

func videoOf(views []policy.Time, p params) *video {
	v := &video{}
	for _, at := range views {
		v.Events = append(v.Events, event{at, 1})
		testModel.add(&v.Kernels, event{at, 1}, p[correction])
	}
	return v
}

const month = policy.Time(30 * policy.Day)

func TestKernelUpdatesMatchTheSums(t *testing.T) {
	views := draw(rand.New(rand.NewPCG(1, 1)), planted, month)
	for count := 1; count <= len(views); count++ {
		v := videoOf(views[:count], planted)
		for _, silence := range []policy.Duration{policy.Minute, 13 * policy.Hour, policy.Week} {
			now := views[count-1].Add(silence)
			if got, want := testModel.rate(&v.Kernels, planted, now), literalRate(&testModel, planted, views[:count], now); math.Abs(got-want) > 1e-9 {
				t.Fatalf("%v after view %d the rate is %v, want %v", silence, count, got, want)
			}
		}
	}
}

func TestLikelihoodMatchesEquation10(t *testing.T) {
	views := draw(rand.New(rand.NewPCG(2, 2)), planted, month)
	const from, step = month / 3, policy.Time(2 * policy.Minute)
	want := 0.0
	for _, at := range views {
		if at > from {
			want += math.Log(literalRate(&testModel, planted, views, at))
		}
	}
	for at := from + step/2; at < month; at += step {
		want -= literalRate(&testModel, planted, views, at) * policy.Duration(step).Days()
	}
	if got, _ := testModel.lay(nil, videoOf(views, planted), from, month).logLikelihood(planted); math.Abs(got-want) > 0.05 {
		t.Errorf("log-likelihood %v, want %v", got, want)
	}
}

func logsOf(p params) (logs params) {
	for i := range p {
		logs[i] = math.Log(p[i])
	}
	return logs
}

func TestGradientsMatchNumericalOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	line := testModel.lay(nil, videoOf(draw(random, planted, month), planted), month/5, month)
	for trial := range 40 {
		m := testModel
		m.unused[correction], m.unused[restraint] = trial%4 == 1, trial%8 == 2
		goal := objective{&m, line, logsOf(planted), 3}
		// Some of these points drive the raw rate below zero.
		logs := goal.centre
		for i := range logs {
			logs[i] += random.NormFloat64()
		}
		want := fd.Gradient(nil, func(x []float64) float64 {
			loss, _ := goal.at(params(x))
			return loss
		}, logs[:], &fd.Settings{Formula: fd.Central})
		_, got := goal.at(logs)
		for i := range got {
			if math.Abs(got[i]-want[i]) > 1e-4*(1+math.Abs(want[i])) {
				t.Fatalf("at %v the gradient is %v, want %v", logs, got, want)
			}
		}
	}
}

func TestFitRecoversPlantedParameters(t *testing.T) {
	if testing.Short() {
		t.Skip("needs many views")
	}
	random := rand.New(rand.NewPCG(4, 4))
	var line timeline
	for range 400 {
		line = testModel.lay(line, videoOf(draw(random, planted, month), planted), 0, month)
	}
	// The paper starts at 1, 1, 1 and 0.1.
	start := logsOf(params{1, 1, 1, 0.1})
	goal := objective{&testModel, line, start, commonPenalty}
	got := testModel.weights(goal.minimise(start, 200))
	t.Logf("fitted %v", got)
	for i := range got {
		if math.Abs(got[i]/planted[i]-1) > 0.1 {
			t.Fatalf("fitted %v, want %v", got, planted)
		}
	}
}

// At 2,000 views a day the events are merged, and the rate must still come out.
func TestOnlineForecastsFollowSteadyRates(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	cache := policytest.New(t, HRS, policytest.Objects(2))
	rates := []float64{2000, 200}
	for at := policy.Time(0); at < month/3; at = at.Add(20 * policy.Second) {
		for object, rate := range rates {
			if random.Float64() < rate*(20*policy.Second).Days() {
				policytest.Play(cache, []policy.Request{policytest.Whole(at, policy.ID(object))})
			}
		}
	}
	for object, want := range rates {
		if got := *cache.Explain(policy.ID(object), 1).ViewsPerDay; math.Abs(got/want-1) > 0.15 {
			t.Errorf("the forecast is %.0f views a day, want about %v", got, want)
		}
	}
}

func TestPartitionLearnsWhatFollowsAContext(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	cubes := make(partition, 1)
	outcome := func(c context) float64 { return 10 + float64(c[0])/1000 }
	for range 20000 {
		c := context{uint16(random.Uint32()), 100, 2000, 30000}
		cubes.learn(c, float32(outcome(c)+random.NormFloat64()))
	}
	for _, x := range []uint16{3000, 20000, 41000, 60000} {
		c := context{x, 100, 2000, 30000}
		if got := cubes.estimate(c); math.Abs(got-outcome(c)) > 1 {
			t.Errorf("%v is expected after %v, want %v", got, c, outcome(c))
		}
	}
}

func TestAblationsSwitchTermsOff(t *testing.T) {
	forecast := func(settings ...string) float64 {
		cache := policytest.New(t, HRS, policytest.Objects(2), settings...)
		policytest.Play(cache, []policy.Request{policytest.Whole(0, 1)})
		cache.Advance(policy.Time(13 * policy.Hour))
		return *cache.Explain(1, 1).ViewsPerDay
	}
	full, hs, hr, hpp := forecast(), forecast("restrain=off"), forecast("correct=off"), forecast("restrain=off", "correct=off")
	if full >= hs || full >= hr || hs >= hpp || hr >= hpp {
		t.Errorf("each term must lower the rate: HRS %v, HS %v, HR %v, HPP %v", full, hs, hr, hpp)
	}
}

func TestBothBeatLRUOnRealTraces(t *testing.T) {
	for _, name := range []string{"iqiyi", "movietweetings"} {
		requests := policytest.Trace(t, name)
		lru := policytest.HitRatio(policytest.Run(t, classic.LRU, policytest.Objects(100), requests))
		for _, definition := range []policy.Definition{HRS, PopCaching} {
			got := policytest.HitRatio(policytest.Run(t, definition, policytest.Objects(100), requests))
			if t.Logf("%s %s %.4f", name, definition.Name, got); got <= lru {
				t.Errorf("%s on %s has hit ratio %.4f, and lru %.4f", definition.Name, name, got, lru)
			}
		}
	}
}

func BenchmarkFit(b *testing.B) {
	v := videoOf(draw(rand.New(rand.NewPCG(6, 6)), planted, month/3), planted)
	goal := objective{&testModel, testModel.lay(nil, v, month/4, month/3), testModel.firstGuess(), 4}
	for b.Loop() {
		goal.minimise(goal.centre, ownEvaluations)
	}
}
