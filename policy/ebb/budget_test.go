package ebb

import (
	"math"
	"testing"

	"ebbfs/policy"
	"ebbfs/policy/internal/policytest"
)

// device adds up the wear of a cache's writes, as a drive would.
type device struct {
	capacity    policy.Space
	fills, used float64
	// amplification is wear that the policy cannot see in its own writes.
	amplification float64
	held          map[policy.ID]policy.Saved
}

func (d *device) Stored(e *policy.Entry, _ policy.Span, _ bool) { d.Renewed(e) }
func (d *device) Dropped(e *policy.Entry, _ policy.Reason)      { delete(d.held, e.Object) }

func (d *device) Renewed(e *policy.Entry) {
	d.held[e.Object] = policy.Saved{Object: e.Object, ObjectSize: e.ObjectSize, Span: e.Span, Written: e.Written, Expires: e.Expires, LastUse: e.Written}
	fills := float64(e.Space) / float64(d.capacity)
	if d.fills += fills; d.fills > 1 {
		d.used += d.amplification * fills / cyclesAt(fallbackClasses, e.Retention())
	}
}

const budgetDays = 14

// steered plays two weeks under a budget, with a restart on each day.
func steered(t *testing.T, budget policy.Budget, amplification float64) (d *device, hits int64) {
	const perDay = 2880
	config := policytest.Objects(100)
	d = &device{capacity: config.Capacity, amplification: amplification, held: map[policy.ID]policy.Saved{}}
	config.Budget, config.Listener = budget, d
	if amplification != 1 {
		config.LifeUsed = func() float64 { return d.used }
	}
	requests := releases(budgetDays*perDay, policy.Day/perDay, mib)
	var history []byte
	for ; len(requests) > 0; requests = requests[perDay:] {
		cache := policytest.New(t, Definition, config)
		if history != nil {
			if err := cache.LoadHistory(history); err != nil {
				t.Fatal(err)
			}
		}
		var runs []policy.Saved
		for object := range policy.ID(6000) {
			if run, ok := d.held[object]; ok {
				runs = append(runs, run)
			}
		}
		cache.Restore(requests[0].At, runs)
		hits += policytest.Play(cache, requests[:perDay]).Hits
		var err error
		if history, err = cache.History(); err != nil {
			t.Fatal(err)
		}
	}
	return d, hits
}

func TestATargetLifeIsMetAndUsedUp(t *testing.T) {
	usual, _ := steered(t, policy.Budget{}, 1)
	lastHits := int64(math.MaxInt64)
	for _, c := range []struct{ factor, amplification float64 }{{0.5, 1}, {1, 3}, {6, 1}} {
		target := c.factor * budgetDays / usual.used
		d, hits := steered(t, policy.Budget{Life: policy.Duration(target * float64(policy.Day))}, c.amplification)
		if life := budgetDays / d.used; life < 0.9*target || life > 1.2*target {
			t.Errorf("%+v: the device lasts %.0f days, want %.0f", c, life, target)
		}
		if hits >= lastHits {
			t.Errorf("%+v: %d hits, against %d under a looser budget", c, hits, lastHits)
		}
		lastHits = hits
	}
}

func TestDriveWritesAreMetAndUsedUp(t *testing.T) {
	for _, limit := range []float64{0.1, 1} {
		d, _ := steered(t, policy.Budget{DrivesPerDay: limit}, 1)
		if perDay := (d.fills - 1) / budgetDays; perDay > 1.1*limit || perDay < 0.8*limit {
			t.Errorf("%.3f drive writes a day, want %v", perDay, limit)
		}
	}
}
