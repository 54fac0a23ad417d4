// Package policytest drives policies in tests, on real and synthetic traces.
package policytest

import (
	"bytes"
	"encoding/csv"
	"errors"
	"os" //nolint:depguard // Only tests import this package.
	"strconv"
	"strings"
	"testing"

	"ebbfs/policy"
	"ebbfs/testdata/need"
)

// ObjectSize is the size of every object in a [Trace].
const ObjectSize policy.Bytes = 1 << 20

// File reads a file of the real traces, or skips the test where it is absent.
func File(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(need.RealTrace(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Trace loads "iqiyi" or "movietweetings" as whole views. It skips under -short.
func Trace(t testing.TB, name string) []policy.Request {
	t.Helper()
	if testing.Short() {
		t.Skip("replays a real trace")
	}
	rows, err := csv.NewReader(bytes.NewReader(File(t, name+".csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	requests := make([]policy.Request, len(rows)-1)
	for i, row := range rows[1:] {
		seconds, timeErr := strconv.ParseInt(row[0], 10, 64)
		id, idErr := strconv.ParseUint(row[1], 10, 64)
		if err := errors.Join(timeErr, idErr); err != nil {
			t.Fatal(err)
		}
		requests[i] = Whole(policy.Time(seconds)*policy.Time(policy.Second), policy.ID(id))
	}
	return requests
}

// Whole is a view of all of an object of [ObjectSize].
func Whole(at policy.Time, object policy.ID) policy.Request {
	return policy.Request{At: at, Object: object, Size: ObjectSize, Span: policy.Span{End: ObjectSize}}
}

// Objects configures a cache that holds count objects.
func Objects(count int) policy.Config {
	return policy.Config{Capacity: policy.Space(count) * policy.ObjectSpace, CountObjects: true}
}

// Future lists requests as an oracle sees them.
func Future(requests []policy.Request) []policy.Arrival {
	future := make([]policy.Arrival, len(requests))
	for i, r := range requests {
		future[i] = policy.Arrival{At: r.At, Object: r.Object, Size: r.Size}
	}
	return future
}

// New makes a cache under a policy, with options given as "key=value".
func New(t testing.TB, definition policy.Definition, config policy.Config, settings ...string) *policy.Cache {
	t.Helper()
	given := map[string]string{}
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		given[key] = value
	}
	options, err := policy.NewOptions(definition.Options, given)
	if err != nil {
		t.Fatal(err)
	}
	cache, err := policy.New(config, nil, func(c *policy.Cache) (policy.Policy, error) { return definition.New(c, options) })
	if err = errors.Join(err, options.Err()); err != nil {
		t.Fatal(err)
	}
	return cache
}

// Play serves requests and returns the cache's counters.
func Play(cache *policy.Cache, requests []policy.Request) policy.Stats {
	for i := range requests {
		cache.Request(&requests[i])
	}
	return cache.Stats()
}

// Run plays requests on a new cache. An oracle is shown the future.
func Run(t testing.TB, definition policy.Definition, config policy.Config, requests []policy.Request, settings ...string) policy.Stats {
	t.Helper()
	if definition.Oracle {
		config.Future = Future(requests)
	}
	return Play(New(t, definition, config, settings...), requests)
}

// HitRatio is the share of requests that found every byte.
func HitRatio(stats policy.Stats) float64 { return float64(stats.Hits) / float64(stats.Requests) }
