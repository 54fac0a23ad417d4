package audience

import (
	"testing"

	"ebbfs/policy"
	"ebbfs/policy/internal/policytest"
)

func TestChunkLRUNeverCachesTheTail(t *testing.T) {
	cache := policytest.New(t, ChunkLRU, policy.Config{Capacity: 1 << 20, Partial: true}, "chunks=4", "nu=0.4")
	view := func(end policy.Bytes) policy.Bytes {
		return cache.Request(&policy.Request{Object: 1, Size: 1000, Span: policy.Span{End: end}})
	}
	if view(110); cache.Used() != 200 {
		t.Errorf("a view into the second chunk cached %d bytes, want 200", cache.Used())
	}
	if view(1000); view(1000) != 400 {
		t.Errorf("%d bytes are cached, want 400", cache.Used())
	}
}

func TestWaterfillLearnsEachVideosOwnCurve(t *testing.T) {
	cache := policytest.New(t, Waterfill, policy.Config{Capacity: 1000, Partial: true}, "chunks=10")
	watched := map[policy.ID]policy.Span{1: {Start: 0, End: 500}, 2: {Start: 500, End: 1000}}
	for round := range 100 {
		for object := range policy.ID(2) {
			span := watched[object+1]
			if round%10 == 0 {
				span = policy.Span{End: 1000}
			}
			cache.Request(&policy.Request{Object: object + 1, Size: 1000, Span: span})
		}
	}
	for object, span := range watched {
		if hit := cache.Request(&policy.Request{Object: object, Size: 1000, Span: span}); hit != 500 {
			t.Errorf("video %d has %d bytes of its watched half cached", object, hit)
		}
	}
}
