package catalog

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"ebbfs/policy"
)

const (
	start    = policy.Time(1_700_000_000_000)
	grain    = 4096
	capacity = 300 * grain
	videos   = 200
)

// variants take the paths that a policy's defaults leave out.
var variants = []string{
	"lia:epsilon=0.5:daytime=evict:damage=t+0.1t^2", "lia:retention=30d:night=5", "lia-oracle:epsilon=0.5",
	"lru:admit=2:admit-history=5000", "popularity:admit-gap=6h:admit-age=1d:admit-history=5000", "lru:admit-oracle=binary",
	"ebb:wear-weight=0", "ebb:retention=2d",
	"lru:retention=2d", "chunk-lru:chunks=3:nu=0.6", "waterfill:chunks=3", "plfu:window=2d",
	"s3fifo:admit=2", "lru:admit-gap=1d:admit-age=3d:admit-history=100",
	"lru:admit=3:admit-oracle=perfect", "hrs:restrain=off:correct=off", "hrs:refit=1h:excite-decay=1s",
}

// eachSpec runs a check on every policy of the catalog and on the variants.
func eachSpec(t *testing.T, check func(*testing.T, Spec)) {
	skipIfShort(t)
	texts := slices.Clone(variants)
	for _, definition := range definitions {
		texts = append(texts, definition.Name)
	}
	for _, text := range texts {
		t.Run(text, func(t *testing.T) { check(t, mustParse(t, text)) })
	}
}

// Policies are not concurrent, so the short run under the race detector has nothing to find.
func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("replays workloads on every policy")
	}
}

// eachOnline is eachSpec for what can run on a mount.
func eachOnline(t *testing.T, check func(*testing.T, Spec)) {
	eachSpec(t, func(t *testing.T, spec Spec) {
		if !spec.Oracle() {
			check(t, spec)
		}
	})
}

func mustParse(t *testing.T, text string) Spec {
	t.Helper()
	spec, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// sizeOf gives the videos a spread of sizes. Some are empty or tiny, and some
// larger than the cache.
func sizeOf(object policy.ID) policy.Bytes {
	switch object % 40 {
	case 7:
		return 0
	case 8:
		return 1
	case 9:
		return 2 * capacity
	}
	return policy.Bytes(1000 + object*7919%(40*grain))
}

// workload is 20 days of views of videos that come out, peak and fade. Most
// views stop early and some skip the start.
func workload(seed uint64) []policy.Request {
	random := rand.New(rand.NewPCG(seed, 0))
	const views = 1500
	requests := make([]policy.Request, views)
	for i := range requests {
		progress := float64(i) / views
		newest := int(progress * videos)
		object := policy.ID(1 + (newest+videos-int(random.ExpFloat64()*15)%videos)%videos)
		if random.IntN(3) == 0 {
			object = policy.ID(1 + newest/25*25)
		}
		size := sizeOf(object)
		span := policy.Span{End: min(size, 1+policy.Bytes(1.5*random.Float64()*float64(size)))}
		if random.IntN(8) == 0 {
			span.Start = span.End / 2
		}
		at := start.Add(policy.Duration(progress * float64(20*policy.Day)))
		requests[i] = policy.Request{At: at, Object: object, Size: size, Span: span, User: policy.User(random.IntN(50))}
	}
	return requests
}

func mountConfig() policy.Config {
	return policy.Config{
		Capacity: capacity, Grain: grain, Page: 512, Partial: true,
		Classes: []policy.Class{
			{Retention: 3 * policy.Day, Cycles: 150000}, {Retention: 30 * policy.Day, Cycles: 30000},
			{Retention: policy.Year, Cycles: 6000}, {Retention: 3 * policy.Year, Cycles: 3000},
		},
		ReadFile: func(string) ([]byte, error) { return nil, errors.New("no such file") },
	}
}
