package ftl

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"ebbfs/nand"
)

// frail gives mlc with its endurance at every retention divided by factor.
func frail(factor float64) *nand.Profile {
	return must(nand.ParseProfile(fmt.Appendf(nil, "base = 'mlc'\nleakage.reference_wear = %f", 1000/factor)))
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

func TestShortClassesLeaveYoungBlocksToLongOnes(t *testing.T) {
	r := simulated(t, Layout{Size: 4 * mib}, Greedy)
	fill(r, 4, slice{Lease{Class: week}, 0.3, 0.95}, slice{Lease{Class: year}, 0.7, 0.05}).run(60)
	var wear [year + 1]Spread
	var count [year + 1]int
	for id, b := range r.Blocks() {
		if b.InUse {
			count[b.Class]++
			wear[b.Class].add(r.device.Info(nand.Block(id)).Wear, count[b.Class])
		}
	}
	if wear[week].Mean < 4*wear[year].Mean {
		t.Errorf("blocks of a week have wear %+v, and those of a year %+v", wear[week], wear[year])
	}
}

func lifetimeOf(t *testing.T, objectPages int, times float64, slices ...slice) *Lifetime {
	l := fill(simulated(t, Layout{Size: 16 * mib}, Greedy), objectPages, slices...)
	l.run(times)
	return l.Health().Lifetime
}

func TestLifetimeIsAbsentUntilItCanBeMeasured(t *testing.T) {
	r := simulated(t, Layout{Size: mib}, Greedy)
	if h := r.Health(); h.Lifetime != nil || h.WriteAmplification != nil || h.LifeUsed != 0 || h.AvailableSpare != 100 {
		t.Errorf("a new device has %+v", h)
	}
	ok(t, r.Advance(100*day))
	for range 2 {
		ok(t, r.Write(0, r.capacity, nil, Lease{Class: year}))
		if h := r.Health(); h.Lifetime != nil || h.LifeUsed == 0 {
			t.Errorf("with no time since the first fill: %+v", h)
		}
	}
	// One fill in one day; the hundred idle days before the first do not count.
	ok(t, r.Advance(101*day))
	want := float64(r.device.Profile().Endurance(nand.Year, 30).RelaxedCycles*r.geometry.Pages()) / float64(r.capacity)
	if got := r.Health().Lifetime.Days; math.Abs(got/want-1) > 0.01 {
		t.Errorf("lifetime is %v days, want %v", got, want)
	}
}

func TestShortRunProjectsLikeALongOne(t *testing.T) {
	mix := []slice{{Lease{Class: week}, 0.4, 0.7}, {Lease{Class: year}, 0.6, 0.3}}
	if short, long := lifetimeOf(t, 16, 3, mix...).Days, lifetimeOf(t, 16, 60, mix...).Days; math.Abs(short/long-1) > 0.1 {
		t.Errorf("three fills project %v days, and sixty %v", short, long)
	}
}

func TestEarlyUseOfALongClassFades(t *testing.T) {
	l := fill(simulated(t, Layout{Size: 16 * mib}, Greedy), 16, slice{Lease{Class: threeYears}, 1, 1})
	l.run(0.5)
	l.slices[0].lease.Class = week
	l.run(20)
	if got, want := l.Health().Lifetime.Days, lifetimeOf(t, 16, 20, l.slices...).Days; got < 0.9*want {
		t.Errorf("lifetime is %v days, and %v without the long class", got, want)
	}
}

func TestGainFactorsMultiplyToTheRatioOfLifetimes(t *testing.T) {
	base := lifetimeOf(t, 1, 3, slice{Lease{Class: year}, 1, 1})
	l := fill(simulated(t, Layout{Size: 16 * mib}, Greedy), 16, slice{Lease{Class: week}, 0.5, 0.8}, slice{Lease{Class: month}, 0.5, 0.2})
	l.tick *= 4
	l.run(5)
	better := l.Health().Lifetime
	g := better.GainOver(base)
	product := g.FewerWrites * g.LowerAmplification * g.LowerVoltage * g.ShorterRetention
	if math.Abs(product/(better.Days/base.Days)-1) > 1e-9 || math.Abs(g.FewerWrites-4) > 0.05 || g.LowerAmplification < 2 || g.ShorterRetention < 3 {
		t.Errorf("%v days over %v split as %+v", better.Days, base.Days, g)
	}
}
