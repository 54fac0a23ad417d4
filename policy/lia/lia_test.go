package lia

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"ebbfs/policy"
	"ebbfs/policy/internal/policytest"
)

// viewsOf spreads a video's daily views over the afternoons from day 0 on.
func viewsOf(object policy.ID, size policy.Bytes, daily ...int) (requests []policy.Request) {
	for today, views := range daily {
		for i := range views {
			at := policy.Time(inDays(today) + 12*policy.Hour + policy.Duration(i)*policy.Second)
			requests = append(requests, policy.Request{At: at, Object: object, Size: size, Span: policy.Span{End: size}})
		}
	}
	return requests
}

func merged(videos ...[]policy.Request) []policy.Request {
	requests := slices.Concat(videos...)
	slices.SortStableFunc(requests, func(a, b policy.Request) int { return cmp.Compare(a.At, b.At) })
	return requests
}

func curveOf(cluster Cluster, peak uint32) (daily []int) {
	for age := range cluster.Days + 1 {
		daily = append(daily, int(math.Round(cluster.Views(float64(peak), 1, age))))
	}
	return daily
}

// filled returns a cache of some bytes that is empty, but no longer filling.
func filled(t *testing.T, definition policy.Definition, bytes policy.Bytes, settings ...string) *policy.Cache {
	cache := policytest.New(t, definition, policy.Config{Capacity: policy.Space(bytes)}, settings...)
	cache.Advance(policy.Time(-policy.Year))
	if err := cache.Warm(999, bytes, policy.Span{End: bytes}); err != nil {
		t.Fatal(err)
	}
	cache.Remove(999, bytes)
	return cache
}

func held(cache *policy.Cache) (objects []policy.ID) {
	for object := range policy.ID(10) {
		if cache.Find(object, 0) != policy.NoSlot {
			objects = append(objects, object)
		}
	}
	return objects
}

func wantHeld(t *testing.T, cache *policy.Cache, today int, want ...policy.ID) {
	t.Helper()
	cache.Advance(policy.Time(inDays(today)))
	if got := held(cache); !slices.Equal(got, want) {
		t.Errorf("on day %d it holds %v, want %v", today, got, want)
	}
}

func TestOracleWritesOnceForTheReferenceDays(t *testing.T) {
	for cluster, byPeak := range referenceDays {
		for peak, want := range byPeak {
			daily := curveOf(cluster, peak)
			stats := policytest.Run(t, Oracle, policytest.Objects(1), viewsOf(1, 1, daily...))
			hits := -1
			for _, views := range daily[:want] {
				hits += views
			}
			if stats.Writes != 1 || stats.Damage != float64(want) || stats.Hits != int64(hits) {
				t.Errorf("%s, peak %d: %+v, want one write for %d days and %d hits", cluster.Shape, peak, stats, want, hits)
			}
		}
	}
}

func TestOracleKeepsRoomForTodaysRelease(t *testing.T) {
	// Video 1 would be worth a write on day 1, had video 2 not been coming.
	requests := merged(viewsOf(3, 1, 1000), viewsOf(1, 1, 0, 100, 52), viewsOf(2, 1, 0, 0, 5000))
	stats := policytest.Run(t, Oracle, policytest.Objects(1), requests)
	if stats.Hits < 999+4999 || stats.Writes != 2 {
		t.Errorf("got %+v", stats)
	}
}

func TestNightlyFetchIsOriginTraffic(t *testing.T) {
	cache := filled(t, Online, 100, "daytime=off")
	before := cache.Stats()
	policytest.Play(cache, merged(viewsOf(1, 10, 1000), viewsOf(2, 10, 4)))
	wantHeld(t, cache, 0)
	wantHeld(t, cache, 1, 1)
	after := cache.Stats()
	if origin, damage := after.OriginBytes-before.OriginBytes, after.Damage-before.Damage; origin != 10*(1004+1) || damage != 4 {
		t.Errorf("%d origin bytes and %g damage", origin, damage)
	}
	wantHeld(t, cache, 5)
}

func TestLongLifecycleIsRenewedInPlace(t *testing.T) {
	cache := filled(t, Online, 1, "daytime=off")
	before := cache.Stats()
	after := policytest.Play(cache, viewsOf(1, 1, curveOf(long, 1000)...))
	misses := after.Requests - after.Hits
	if writes, damage := after.Writes-before.Writes, after.Damage-before.Damage; writes != 2 || damage != 10 || after.OriginBytes != policy.Bytes(misses+1) {
		t.Errorf("%d writes for %g days, %d fetches beyond the misses; want days 1 to 5 and 5 to 11, one fetch", writes, damage, int64(after.OriginBytes)-misses)
	}
}

func TestSizes(t *testing.T) {
	cache := filled(t, Online, 100, "daytime=off")
	// 1 can never fit. 3 does not fit beside 2, and does not keep 4 out.
	policytest.Play(cache, merged(viewsOf(1, 101, 900), viewsOf(2, 60, 800), viewsOf(3, 50, 700), viewsOf(4, 40, 100)))
	wantHeld(t, cache, 1, 2, 4)
	// 5 gains more for each byte than 2, but less than all of 2 that it would displace.
	policytest.Play(cache, merged(viewsOf(2, 60, 0, 308), viewsOf(4, 40, 0, 900), viewsOf(5, 1, 0, 500)))
	wantHeld(t, cache, 2, 2, 4)
}

func TestDaytime(t *testing.T) {
	for mode, want := range map[string][]policy.ID{noRoom: {1}, spareRoom: {1, 2}, anyRoom: {2, 3}} {
		cache := filled(t, Online, 2, "daytime="+mode)
		policytest.Play(cache, merged(viewsOf(1, 1, 100), viewsOf(2, 1, 0, 500)))
		policytest.Play(cache, viewsOf(3, 1, 0, 500))
		if got := held(cache); !slices.Equal(got, want) {
			t.Errorf("daytime=%s holds %v, want %v", mode, got, want)
		}
	}
}

func TestNoiseShapedVideosGoByPopularity(t *testing.T) {
	cache := filled(t, Online, 2)
	steady := func(object policy.ID, views int) []policy.Request {
		return viewsOf(object, 1, slices.Repeat([]int{views}, 60)...)
	}
	stats := policytest.Play(cache, merged(steady(1, 40), steady(2, 3)))
	wantHeld(t, cache, 60, 1)
	if stats.Writes > 10 || stats.Hits < 58*40 {
		t.Errorf("got %+v", stats)
	}
}

func TestModelFileAndNight(t *testing.T) {
	config := policytest.Objects(1)
	config.ReadFile = func(string) ([]byte, error) {
		return []byte(`{"version":1,"delta_p":1,"clusters":[{"lifecycle_days":60,"shape":"exponential","share":1}]}`), nil
	}
	cache := policytest.New(t, Online, config, "model=m.json", "night=20", "daytime=off")
	policytest.Play(cache, merged(viewsOf(2, 1, 1), viewsOf(1, 1, 100)))
	cache.Advance(policy.Time(20 * policy.Hour))
	// Equation 19 gives 39 days from the peak, of which one has gone.
	if slot := cache.Find(1, 0); slot == policy.NoSlot || cache.Entry(slot).Retention() != inDays(38) {
		t.Errorf("holds %v, damage %g", held(cache), cache.Stats().Damage)
	}
}

func TestCacheDirectory(t *testing.T) {
	cache := policytest.New(t, Online, policy.Config{Capacity: 3, Local: true})
	cache.Advance(0)
	put := func(object policy.ID) {
		if e, err := cache.Put(object, 1); err != nil || e.Retention() != inDays(26) {
			t.Fatalf("put %d: %+v, %v", object, e, err)
		}
	}
	put(1)
	put(2)
	put(3)
	policytest.Play(cache, viewsOf(1, 1, 100))
	put(4)
	put(5)
	wantHeld(t, cache, 1, 1, 4, 5)
	policytest.Play(cache, viewsOf(4, 1, append(make([]int, 22), 1)...))
	wantHeld(t, cache, 27, 4)
	wantHeld(t, cache, 53)
}

func TestExplain(t *testing.T) {
	cache := filled(t, Online, 1)
	policytest.Play(cache, merged(viewsOf(1, 1, 1000, 234, 100), viewsOf(2, 1, 0, 0, 1)))
	cache.Advance(policy.Time(inDays(3)))
	for object, want := range map[policy.ID]string{1: "peaked at 1000 views a day, and is on day 4 of a 26-day", 2: "would not repay", 3: "no views"} {
		if got := strings.Join(cache.Explain(object, 1).Reasons, " "); !strings.Contains(got, want) {
			t.Errorf("video %d: %q lacks %q", object, got, want)
		}
	}
}

func TestBaselines(t *testing.T) {
	requests := merged(viewsOf(1, 1, 50, 50, 50, 50, 20), viewsOf(2, 1, 0, 0, 0, 0, 30))
	for want, definition := range map[policy.ID]policy.Definition{2: Popularity, 1: Niche} {
		cache := filled(t, definition, 1)
		policytest.Play(cache, requests)
		wantHeld(t, cache, 4, 1)
		wantHeld(t, cache, 5, want)
	}
}

func TestRealTrace(t *testing.T) {
	requests, config := policytest.Trace(t, "iqiyi"), policytest.Objects(100)
	config.Retention = inDays(60)
	popularity, niche := policytest.Run(t, Popularity, config, requests), policytest.Run(t, Niche, config, requests)
	online, oracle := policytest.Run(t, Online, policytest.Objects(100), requests), policytest.Run(t, Oracle, policytest.Objects(100), requests)
	if float64(online.Hits) < 0.95*float64(popularity.Hits) || online.Damage > 0.16*popularity.Damage || oracle.Hits < online.Hits || niche.Damage > popularity.Damage {
		t.Errorf("popularity %+v\nniche %+v\nlia %+v\nlia-oracle %+v", popularity, niche, online, oracle)
	}
}

func BenchmarkOnline(b *testing.B) {
	requests := policytest.Trace(b, "iqiyi")
	for b.Loop() {
		policytest.Run(b, Online, policytest.Objects(1000), requests)
	}
	b.ReportMetric(float64(b.N*len(requests))/b.Elapsed().Seconds(), "requests/s")
}
