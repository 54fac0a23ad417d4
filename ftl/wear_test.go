package ftl

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"ebbfs/nand"
)

// frail gives mlc with its endurance at every retention divided by factor.
func frail(factor float64) *nand.Profile {
	var p map[string]any
	if err := toml.Unmarshal(must(nand.LoadProfile("mlc")).TOML(), &p); err != nil {
		panic(err)
	}
	states, leakage := p["states"].(map[string]any), p["leakage"].(map[string]any)
	for _, key := range []string{"drift", "spread"} {
		for i, value := range states[key].([]any) {
			states[key].([]any)[i] = value.(float64) * math.Pow(factor, leakage[key+"_exponent"].(float64))
		}
	}
	leakage["fresh_wear"] = leakage["fresh_wear"].(float64) / factor
	return must(nand.ParseProfile(must(toml.Marshal(p))))
}

// slice is the part of a workload in one class: its share of the capacity, and of the writes.
type slice struct {
	lease         Lease
	space, writes float64
}

// load overwrites objects at random, a fixed number of times a day.
type load struct {
	*rig
	slices      []slice
	objectPages int
	random      *rand.Rand
	now         nand.Time
	versions    map[LPN]uint64
	// tick is the time between two writes.
	tick nand.Time
}

// fill writes every object once. A device's worth of writes then takes an hour.
func fill(r *rig, objectPages int, slices ...slice) *load {
	l := &load{rig: r, slices: slices, objectPages: objectPages, random: rand.New(rand.NewPCG(1, 2)), versions: map[LPN]uint64{}}
	l.tick = nand.Time(nand.Hour) * nand.Time(objectPages) / nand.Time(r.capacity)
	for i := range slices {
		for object := range l.objects(i) {
			ok(r.t, l.write(i, object))
		}
	}
	return l
}

func (l *load) objects(slice int) int {
	return int(l.slices[slice].space * float64(l.capacity/l.objectPages))
}

func (l *load) write(slice, object int) error {
	lpn := LPN(slice)<<40 + LPN(object*l.objectPages)
	if !l.device.HasPayload() {
		return l.Write(lpn, l.objectPages, nil, l.slices[slice].lease)
	}
	err := l.Write(lpn, l.objectPages, content(lpn, l.objectPages, l.versions[lpn]+1), l.slices[slice].lease)
	if err == nil {
		l.versions[lpn]++
	}
	return err
}

func (l *load) step() error {
	l.now += l.tick
	if err := l.Advance(l.now); err != nil {
		return err
	}
	slice := 0
	for draw := l.random.Float64(); slice < len(l.slices)-1 && draw >= l.slices[slice].writes; slice++ {
		draw -= l.slices[slice].writes
	}
	return l.write(slice, l.random.IntN(l.objects(slice)))
}

// run writes the capacity so many times.
func (l *load) run(times float64) {
	for range int(times * float64(l.capacity/l.objectPages)) {
		ok(l.t, l.step())
	}
}

// wearOut runs until the device refuses, and returns the lifetime that was projected a fifth of the way there.
func (l *load) wearOut() (projected, lived float64) {
	var projections []float64
	for steps := 0; ; steps++ {
		if steps%l.capacity == 0 {
			if lifetime := l.counted().Lifetime; lifetime != nil {
				projections = append(projections, lifetime.Days)
			}
		}
		used := l.LifeUsed()
		if err := l.step(); errors.Is(err, ErrWornOut) {
			h := l.Health()
			lived = l.now.Sub(0).Days()
			projected = projections[len(projections)/5]
			l.t.Logf("lived %.1f days, projected %.1f (%+.1f%%); life used %.3f; write amplification %.3f, levelling %.3f",
				lived, projected, 100*(projected/lived-1), used, *h.WriteAmplification, float64(h.LevellingWriteBytes)/float64(h.HostWriteBytes))
			return projected, lived
		} else if err != nil {
			l.t.Fatal(err)
		}
	}
}

func heavy(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run on one goroutine")
	}
}

func TestWornOutDeviceMeetsItsProjectionAndKeepsItsData(t *testing.T) {
	heavy(t)
	r := durable(t, Layout{Size: mib, Profile: frail(20), Spare: 0.5, Classes: Classes{3 * nand.Day, nand.Year}}, Greedy, nand.Options{})
	l := fill(r, 1, slice{Lease{Class: 1}, 0.8, 1}, slice{Lease{Class: 1, Keep: true}, 0.2, 0})
	projected, lived := l.wearOut()
	if math.Abs(lived/projected-1) > 0.1 {
		t.Errorf("lived %.1f days, projected %.1f", lived, projected)
	}
	if h := r.Health(); h.LifeUsed != 1 || h.PercentageUsed != 100 {
		t.Errorf("life used is %v after the end of life", h.LifeUsed)
	}
	r.restart()
	ok(t, r.Advance(l.now+300*day))
	for lpn, version := range l.versions {
		r.expect(lpn, 1, version)
	}
	// No block holds a year any more, so kept data lives on in the shorter class.
	ok(t, r.Advance(l.now+500*day))
	for object := range LPN(l.objects(1)) {
		r.expect(1<<40+object, 1, 1)
	}
	r.put(0, 1, 1, Lease{Class: 0})
	if errors := r.Health().MediaErrors; errors != 0 {
		t.Errorf("%d media errors", errors)
	}
}

func TestProjectionHoldsForAMixOfClasses(t *testing.T) {
	heavy(t)
	keep := func(c Class) Lease { return Lease{Class: c, Keep: true} }
	for name, slices := range map[string][]slice{
		"one class":         {{keep(year), 1, 1}},
		"half and half":     {{keep(week), 0.5, 0.5}, {keep(year), 0.5, 0.5}},
		"hot and short":     {{keep(week), 0.3, 0.9}, {keep(year), 0.7, 0.1}},
		"a rare long class": {{keep(month), 0.95, 0.99}, {keep(threeYears), 0.05, 0.01}},
		"cold and long":     {{keep(month), 0.4, 1}, {keep(threeYears), 0.6, 0}},
		"cold and short":    {{keep(month), 0.5, 0.02}, {keep(year), 0.5, 0.98}},
		"four classes":      {{keep(threeDays), 0.2, 0.5}, {keep(week), 0.2, 0.25}, {keep(month), 0.3, 0.2}, {keep(year), 0.3, 0.05}},
	} {
		t.Run(name, func(t *testing.T) {
			l := fill(simulated(t, Layout{Size: 4 * mib, Profile: frail(20)}, Greedy), 4, slices...)
			if projected, lived := l.wearOut(); math.Abs(lived/projected-1) > 0.1 {
				t.Errorf("lived %.1f days, projected %.1f", lived, projected)
			}
		})
	}
}

func TestLevellingWithColdData(t *testing.T) {
	heavy(t)
	for _, objectPages := range []int{1, 4} {
		r := simulated(t, Layout{Size: 4 * mib, Profile: frail(8)}, Greedy)
		l := fill(r, objectPages, slice{Lease{Class: year}, 0.1, 1}, slice{Lease{Class: year}, 0.9, 0})
		for r.LifeUsed() < 0.5 {
			ok(t, l.step())
		}
		h := r.Health()
		t.Logf("most worn: %.3f of the mean wear, %.3f of the mean cycles; write amplification %.3f", h.Wear.Max/h.Wear.Mean, h.Cycles.Max/h.Cycles.Mean, *h.WriteAmplification)
		if h.Wear.Max > 1.2*h.Wear.Mean || h.Cycles.Max > 1.2*h.Cycles.Mean || h.LevellingWriteBytes == 0 {
			t.Errorf("wear %+v, cycles %+v", h.Wear, h.Cycles)
		}
	}
}
