package classic

import (
	"math"
	"math/rand/v2"
	"testing"

	"ebbfs/policy"
	"ebbfs/policy/internal/policytest"
)

func TestLFUCountsOnlyItsWindow(t *testing.T) {
	cache := policytest.New(t, LFU, policytest.Objects(1))
	view := func(hour policy.Duration, object policy.ID) {
		policytest.Play(cache, []policy.Request{policytest.Whole(policy.Time(hour*policy.Hour), object)})
	}
	view(0, 1)
	view(0, 1)
	view(11, 2)
	view(11, 2)
	if cache.Find(1, 0) == policy.NoSlot {
		t.Fatal("an object gave way to one with no more views")
	}
	view(12, 3)
	if cache.Find(3, 0) == policy.NoSlot {
		t.Fatal("views still count after 12 hours")
	}
}

func TestLFUNeedsToOutrankAllThatItDisplaces(t *testing.T) {
	cache := policytest.New(t, LFU, policy.Config{Capacity: 10})
	view := func(object policy.ID, size policy.Bytes, times int) {
		for range times {
			cache.Request(&policy.Request{Object: object, Size: size, Span: policy.Span{End: size}})
		}
	}
	view(1, 5, 1)
	view(2, 5, 3)
	if view(3, 8, 3); cache.Find(3, 0) != policy.NoSlot || cache.Used() != 10 {
		t.Fatal("a large object displaced one that is as popular")
	}
	if view(3, 8, 1); cache.Find(3, 0) == policy.NoSlot {
		t.Fatal("the most popular object was refused")
	}
}

// A loop longer than the cache gives lru no hits at all.
func TestSamplingPoliciesSurviveALoop(t *testing.T) {
	var loop []policy.Request
	for i := range 20000 {
		loop = append(loop, policytest.Whole(0, policy.ID(i%200)))
	}
	// An object survives a round with chance h = exp(-2(1-h)).
	if got := policytest.HitRatio(policytest.Run(t, Random, policytest.Objects(100), loop)); math.Abs(got-0.203) > 0.015 {
		t.Errorf("hit ratio %.3f, want 0.203", got)
	}
	if got := policytest.HitRatio(policytest.Run(t, LHD, policytest.Objects(100), loop)); got < 0.25 {
		t.Errorf("lhd has hit ratio %.3f: it did not learn to hold part of the loop", got)
	}
}

func TestAgeBinsTileTheAges(t *testing.T) {
	start := uint64(0)
	for bin := range ageBins - 1 {
		end := start + uint64(binWidth(bin))
		if ageBin(start) != bin || ageBin(end-1) != bin {
			t.Fatalf("ages %d to %d fall in bins %d to %d, want %d", start, end-1, ageBin(start), ageBin(end-1), bin)
		}
		start = end
	}
}

func BenchmarkRequest(b *testing.B) {
	zipf := rand.NewZipf(rand.New(rand.NewPCG(1, 1)), 1.01, 10, 1<<20)
	for _, definition := range []policy.Definition{Random, LFU, ARC, SIEVE, S3FIFO, LHD} {
		b.Run(definition.Name, func(b *testing.B) {
			cache := policytest.New(b, definition, policytest.Objects(10000))
			for at := policy.Time(0); b.Loop(); at += 100 {
				request := policytest.Whole(at, policy.ID(zipf.Uint64()))
				cache.Request(&request)
			}
		})
	}
}
