package catalog

import (
	"math/rand/v2"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"ebbfs/policy"
	"ebbfs/policy/internal/admission"
	"ebbfs/policy/internal/policytest"
)

// simulate plays a workload as the simulator would.
func simulate(t *testing.T, spec Spec, config policy.Config, requests []policy.Request) *rig {
	config.Future = policytest.Future(requests)
	r := newRig(t, spec.New, config)
	r.play(requests)
	return r
}

func TestDefinitionsAreWellFormed(t *testing.T) {
	word := regexp.MustCompile(`^[a-z][a-z0-9-]*$`)
	names := map[string]bool{}
	claim := func(scope, name, help string) {
		if !word.MatchString(name) || help == "" || names[scope+name] {
			t.Errorf("%s%s is misspelt, lacks help or is listed twice", scope, name)
		}
		names[scope+name] = true
	}
	for _, definition := range definitions {
		claim("", definition.Name, definition.Summary)
		for _, option := range slices.Concat(definition.Options, CommonOptions()) {
			claim(definition.Name+":", option.Name, option.Help)
		}
	}
	if mustParse(t, Default).Oracle() {
		t.Error("the default policy is an oracle")
	}
}

func TestBadOptionsAreRefusedByName(t *testing.T) {
	config := mountConfig()
	config.Future = policytest.Future(workload(1)[:10])
	for _, definition := range definitions {
		for _, option := range slices.Concat(definition.Options, CommonOptions(), []policy.Option{{Name: "colour"}}) {
			for _, value := range []string{"banana", "-7", "NaN", "1e999", ""} {
				text := definition.Name + ":" + option.Name + "=" + value
				spec, err := Parse(text)
				if err == nil {
					_, err = spec.New(config)
				}
				if err == nil || !strings.Contains(err.Error(), option.Name) || strings.Contains(err.Error(), "\n") {
					t.Errorf("%s gives the error %v", text, err)
				}
			}
		}
	}
}

func TestOraclesNeedTheFuture(t *testing.T) {
	eachSpec(t, func(t *testing.T, spec Spec) {
		if _, err := spec.New(mountConfig()); (err != nil) != spec.Oracle() {
			t.Errorf("oracle is %v, yet on a mount the error is %v", spec.Oracle(), err)
		}
	})
}

func TestCapacityHoldsForAnySizes(t *testing.T) {
	requests := workload(1)
	objects, tiny := policytest.Objects(10), policytest.Objects(1)
	objects.Partial = true
	eachSpec(t, func(t *testing.T, spec Spec) {
		for _, config := range []policy.Config{mountConfig(), objects} {
			if stats := simulate(t, spec, config, requests).Stats(); stats.HitBytes == 0 {
				t.Errorf("nothing hit: %+v", stats)
			}
		}
		simulate(t, spec, tiny, requests[:300])
		simulate(t, spec, policy.Config{Capacity: 1}, requests[:300])
	})
}

// Logs give one object several sizes, and times that repeat, go back or start at zero.
func TestUntidyTraces(t *testing.T) {
	requests := workload(2)[:300]
	for i := range requests {
		r := &requests[i]
		r.At = policy.Time(i/50*1000 - i%7)
		if i%5 == 0 {
			r.Size /= 3
			r.Span = policy.Span{End: r.Size}
		}
	}
	eachSpec(t, func(t *testing.T, spec Spec) { simulate(t, spec, mountConfig(), requests) })
}

func TestANewCacheAdmitsOnFirstRead(t *testing.T) {
	eachOnline(t, func(t *testing.T, spec Spec) {
		if spec.String() != spec.definition.Name {
			return // Options such as admit= and nu= ask for the opposite.
		}
		r := newRig(t, spec.New, mountConfig())
		const size = 25 * grain
		for play, want := range []policy.Bytes{0, size} {
			for object := range policy.ID(capacity / size) {
				at := start.Add(policy.Duration(play)*policy.Hour + policy.Duration(object)*policy.Minute)
				if hit := r.Request(&policy.Request{At: at, Object: object, Size: size, Span: policy.Span{End: size}}); hit != want {
					t.Fatalf("play %d of video %d hit %d bytes, want %d", play+1, object, hit, want)
				}
			}
		}
	})
}

func TestDecisionsDependOnNothingButTheViews(t *testing.T) {
	requests := workload(3)
	eachSpec(t, func(t *testing.T, spec Spec) {
		want := simulate(t, spec, mountConfig(), requests).decisions

		// The second run has other IDs in another order, and is watched.
		rename := func(id policy.ID) policy.ID { return id ^ 0xF00D_FACE_1234_56B5 }
		config := mountConfig()
		config.Future = policytest.Future(requests)
		for i := range config.Future {
			config.Future[i].Object = rename(config.Future[i].Object)
		}
		r := newRig(t, spec.New, config)
		r.rename = rename
		for batch := range slices.Chunk(requests, 150) {
			r.play(batch)
			r.explain(batch[0].Object)
			r.explain(videos + 1)
			if _, err := r.History(); err != nil {
				t.Fatal(err)
			}
		}
		if difference := firstDifference(want, r.decisions); difference != "" {
			t.Errorf("IDs, map order, Explain or History changed the outcome: %s", difference)
		}
	})
}

// The catalog hides the future from online policies. This test shows it to all
// of them, so it catches one that lacks its oracle mark; and it has to catch
// every one that has the mark, which proves that it can fail.
func TestOnlyOraclesLookAhead(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	prefix := workload(4)
	prefix = prefix[:len(prefix)/2]
	// A rush on a few videos gives even a short look ahead something to see.
	rush := func(before []policy.Request, views, spread int) []policy.Request {
		requests := slices.Clone(before)
		for range views {
			object, at := policy.ID(100-random.IntN(spread)), requests[len(requests)-1].At.Add(20*policy.Second)
			requests = append(requests, policy.Request{At: at, Object: object, Size: sizeOf(object), Span: policy.Span{End: sizeOf(object)}})
		}
		return requests
	}
	prefix = rush(prefix, 450, 30)
	requests, changed := rush(prefix, 300, 30), rush(prefix, 3000, 100)
	eachSpec(t, func(t *testing.T, spec Spec) {
		decide := func(future []policy.Request) []decision {
			config := mountConfig()
			config.Future = policytest.Future(future)
			r := newRig(t, func(config policy.Config) (*policy.Cache, error) { return buildUnguarded(spec, config) }, config)
			r.play(prefix)
			return r.decisions
		}
		want := decide(requests)
		difference := firstDifference(want, decide(changed)) + firstDifference(want, decide(prefix))
		if spec.Oracle() && difference == "" {
			t.Error("an oracle went unnoticed")
		} else if !spec.Oracle() && difference != "" {
			t.Errorf("the future changed the past: %s", difference)
		}
	})
}

// buildUnguarded is Spec.New without the removal of the future.
func buildUnguarded(spec Spec, config policy.Config) (*policy.Cache, error) {
	options, err := spec.options()
	if err != nil {
		return nil, err
	}
	gate, err := admission.New(&config, options)
	if err != nil {
		return nil, err
	}
	return policy.New(config, gate, func(c *policy.Cache) (policy.Policy, error) { return spec.definition.New(c, options) })
}

// Work in proportion to the length of a silence would not finish the second jump.
func TestLongSilencesAreCheap(t *testing.T) {
	requests := workload(5)[:300]
	eachOnline(t, func(t *testing.T, spec Spec) {
		r := simulate(t, spec, mountConfig(), requests)
		for _, jump := range []policy.Duration{10 * policy.Year, 500_000 * policy.Year} {
			before, entries := len(r.decisions), len(r.held)
			r.Advance(r.Now().Add(jump))
			if r.audit(); r.Used() != 0 || len(r.decisions)-before > 100*(entries+1) {
				t.Fatalf("a silence of %v took %d decisions and left %d in use", jump, len(r.decisions)-before, r.Used())
			}
			r.explain(requests[0].Object)
			later, hits := slices.Clone(requests), r.Stats().HitBytes
			for i := range later {
				later[i].At += r.Now() - start
			}
			if r.play(later); r.Stats().HitBytes == hits {
				t.Fatalf("nothing hit after a silence of %v", jump)
			}
		}
	})
}

func TestMemoryStopsGrowing(t *testing.T) {
	const objects = 140_000
	eachOnline(t, func(t *testing.T, spec Spec) {
		if spec.String() != spec.definition.Name && spec.given["admit-history"] == "" {
			return // A variant keeps the same tables as its policy.
		}
		cache, err := spec.New(policytest.Objects(20))
		if err != nil {
			t.Fatal(err)
		}
		var heap [2]runtime.MemStats
		for half := range heap {
			for i := half * objects; i < (half+1)*objects; i++ {
				request := policytest.Whole(start.Add(policy.Duration(i)*2*policy.Second), policy.ID(i))
				cache.Request(&request)
			}
			runtime.GC()
			runtime.ReadMemStats(&heap[half])
		}
		runtime.KeepAlive(cache)
		// Nothing can be remembered of an object in less than its 8-byte ID.
		if growth := int64(heap[1].HeapAlloc) - int64(heap[0].HeapAlloc); growth >= 8*objects {
			t.Errorf("a cache of 20 objects grew by %d bytes between objects %d and %d", growth, objects, 2*objects)
		}
	})
}
