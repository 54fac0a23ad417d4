package admission_test

import (
	"strings"
	"testing"

	"ebbfs/policy"
	"ebbfs/policy/catalog"
	"ebbfs/policy/internal/policytest"
)

func newCache(t *testing.T, keys string, future []policy.Request) (*policy.Cache, error) {
	t.Helper()
	spec, err := catalog.Parse("lru:" + keys)
	if err != nil {
		t.Fatal(err)
	}
	config := policytest.Objects(100)
	if future != nil {
		config.Future = policytest.Future(future)
	}
	return spec.New(config)
}

const start = policy.Time(policy.Year)

func at(hour int, object policy.ID) policy.Request {
	return policytest.Whole(start.Add(policy.Duration(hour)*policy.Hour), object)
}

func TestWhichRequestWrites(t *testing.T) {
	const unknown, never = -1, 0
	for _, c := range []struct {
		keys     string
		ageHours int
		hours    []int
		want     int
	}{
		{"admit=1", unknown, []int{0, 1}, 1},
		{"admit=3", unknown, []int{0, 1, 2, 3}, 3},
		{"admit=3", unknown, []int{0, 1}, never},
		{"admit-gap=2h", unknown, []int{0, 1}, 2},
		{"admit-gap=2h", unknown, []int{0, 2, 9, 10}, 4},
		{"admit=3:admit-gap=2h", unknown, []int{0, 1, 9}, never},
		{"admit-age=1d", 23, []int{0, 1}, 1},
		{"admit-age=1d", 24, []int{0, 9}, 2},
		{"admit-age=1000y", unknown, []int{0, 9}, 2},
		{"admit-age=1d:admit-gap=2h", 0, []int{0, 9}, 1},
		{"admit-age=1d:admit-gap=2h", 48, []int{0, 9, 10}, 3},
		{"admit=3:admit-oracle=perfect", unknown, []int{0, 1, 2}, 1},
		{"admit=3:admit-oracle=perfect", unknown, []int{0, 1}, never},
		{"admit-oracle=binary", unknown, []int{0, 1, 2}, 2},
		{"admit-oracle=binary", unknown, []int{0, 1}, never},
		{"admit-oracle=top-hitters:admit-limit=4", unknown, []int{0, 1, 2, 3}, 1},
		{"admit-oracle=top-hitters:admit-limit=4", unknown, []int{0, 1, 2}, 2},
		{"admit=2:admit-oracle=ephemeral:admit-limit=2", unknown, []int{0, 1, 2}, 1},
		{"admit=3:admit-oracle=ephemeral:admit-limit=2", unknown, []int{0, 1, 2}, 3},
	} {
		var requests []policy.Request
		for _, hour := range c.hours {
			r := at(hour, 1)
			if c.ageHours != unknown {
				r.Uploaded = at(-c.ageHours, 1).At
			}
			requests = append(requests, r)
		}
		cache, err := newCache(t, c.keys, requests)
		if err != nil {
			t.Fatal(err)
		}
		got := never
		for i := range requests {
			if cache.Request(&requests[i]); got == never && cache.Stats().Writes > 0 {
				got = i + 1
			}
		}
		if got != c.want {
			t.Errorf("%+v: request %d wrote", c, got)
		}
	}
}

func TestHistoryIsBoundedAndSaved(t *testing.T) {
	const keys = "admit=2:admit-history=2"
	old, _ := newCache(t, keys, nil)
	policytest.Play(old, []policy.Request{at(0, 1), at(1, 2), at(2, 3)})
	saved, err := old.History()
	cache, _ := newCache(t, keys, nil)
	if err != nil || cache.LoadHistory(saved) != nil {
		t.Fatal("the history did not survive")
	}
	if reasons := cache.Explain(3, 1).Reasons; !strings.Contains(reasons[0], "1 of the 2 views") {
		t.Errorf("explained as %q", reasons)
	}
	policytest.Play(cache, []policy.Request{at(3, 3), at(4, 1)})
	if cache.Find(3, 0) == policy.NoSlot || cache.Find(1, 0) != policy.NoSlot {
		t.Error("want the newest video remembered and the oldest forgotten")
	}
}

func TestRefusals(t *testing.T) {
	for keys, want := range map[string]string{
		"admit=0":                          "admit=0",
		"admit=two":                        "whole number",
		"admit-gap=5":                      "duration",
		"admit=1:admit-age=1d":             "admit=2 or more",
		"admit-limit=3":                    "goes with",
		"admit-oracle=psychic":             "one of perfect, binary, top-hitters, ephemeral",
		"admit-oracle=binary:admit-gap=1h": "does not go with",
	} {
		if _, err := newCache(t, keys, []policy.Request{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
	for _, oracle := range []string{"perfect", "binary", "top-hitters", "ephemeral"} {
		if _, err := newCache(t, "admit-oracle="+oracle, nil); err == nil || !strings.Contains(err.Error(), "only in the simulator") {
			t.Errorf("%s without a future: got %v", oracle, err)
		}
	}
}
