package nand_test

import (
	"bytes"
	"errors"
	"math/bits"
	"slices"
	"testing"

	"ebbfs/nand"
)

func TestOldPageFailsByItsVoltagesNotByATimer(t *testing.T) {
	d := must(nand.NewMemory(nand.Config{Geometry: small, Profile: variant("mlc", uniformBlocks)}))
	cycle(t, d, 1, 3*nand.Day, 10_000)
	data, worn := noise(1, pageSize), small.FirstPage(1)
	for b := range nand.Block(2) {
		ok(t, d.OpenBlock(b, 3*nand.Day))
		ok(t, d.Program(small.FirstPage(b), 1, data, nil))
	}
	advance(d, 3*nand.Day)
	wantPages(t, d, worn, data)

	// Both pages have one retention and one age. Only their wear differs.
	advance(d, 60*nand.Day)
	wantPages(t, d, 0, data)
	wantErr(t, d.Read(worn, 1, make([]byte, pageSize)), nand.ErrUncorrectable)

	advance(d, 10*nand.Year)
	raw, again := make([]byte, pageSize), make([]byte, pageSize)
	flipped, differing := must(d.ReadRaw(worn, raw)), 0
	for i := range raw {
		differing += bits.OnesCount8(raw[i] ^ data[i])
	}
	rber := d.Cells(1, d.Info(1).Age).RBER
	if differing != flipped || !near(float64(flipped), rber*8*pageSize, 0.2) || rber <= d.Profile().ECCLimit() {
		t.Errorf("%d bits differ and %d are reported, at RBER %v", differing, flipped, rber)
	}
	if must(d.ReadRaw(worn, again)); !bytes.Equal(raw, again) {
		t.Error("two raw reads at one age differ")
	}
	if got := d.Stats().Uncorrectable; got != 1 {
		t.Errorf("%d uncorrectable reads, want 1", got)
	}
}

func TestShortRetentionCostsLessWear(t *testing.T) {
	for _, cycles := range []int{1, 1000} {
		d := must(nand.NewSimulated(nand.Config{Geometry: small, Profile: variant("mlc", uniformBlocks)}))
		cycle(t, d, 0, 7*nand.Day, cycles)
		cycle(t, d, 1, nand.Year, cycles)
		if week, year := d.Info(0), d.Info(1); week.Wear >= year.Wear || week.Cycles != cycles || year.Cycles != cycles {
			t.Errorf("7 days: %+v, 1 year: %+v", week, year)
		}
	}
}

func TestBlockWearsOutAsProjectedAndStillHoldsShorterRetentions(t *testing.T) {
	d := must(nand.NewSimulated(nand.Config{Geometry: small, Profile: variant("mlc", uniformBlocks)}))
	want := d.Profile().Endurance(nand.Year, 30).RelaxedCycles
	cycle(t, d, 0, nand.Year, want/5)
	if used := d.LifeUsed(0, nand.Year); !near(used, 0.2, 0.01) {
		t.Errorf("life used is %v at a fifth of the cycles", used)
	}
	for d.CanHold(0, nand.Year) {
		cycle(t, d, 0, nand.Year, 1)
	}
	if got := d.Info(0).Cycles; !near(float64(got), float64(want), 0.001) || d.LifeUsed(0, nand.Year) != 1 {
		t.Errorf("worn out after %d cycles, want %d", got, want)
	}
	wantErr(t, d.OpenBlock(0, nand.Year), nand.ErrTooWorn)
	ok(t, d.OpenBlock(0, 30*nand.Day))
}

// wornBlock returns a device whose block 0 has seen many cycles and is open for a week.
func wornBlock(t *testing.T, lines ...string) *nand.Device {
	d := must(nand.NewMemory(nand.Config{Geometry: small, Profile: variant("mlc", append(lines, uniformBlocks, "leakage.reference_wear = 10")...)}))
	cycle(t, d, 0, 7*nand.Day, 300)
	ok(t, d.OpenBlock(0, 7*nand.Day))
	return d
}

func TestPagesAgeFromTheirOwnProgram(t *testing.T) {
	d, data := wornBlock(t), noise(1, 2*pageSize)
	ok(t, d.Program(0, 2, data, nil))
	advance(d, 200*nand.Day)
	ok(t, d.Program(2, 2, data, nil))
	advance(d, 7*nand.Day)
	for range 2 {
		wantErr(t, d.Read(1, 2, make([]byte, 2*pageSize)), nand.ErrUncorrectable)
		wantPages(t, d, 2, data)
		ok(t, d.Close())
		d = must(d.Reboot(nand.KeepSynced, nand.Options{}))
	}
}

func TestTemperatureMayChangeBetweenOpenings(t *testing.T) {
	d, data := wornBlock(t), noise(1, pageSize)
	ok(t, d.Program(0, 1, data, nil))
	advance(d, 6*nand.Day)
	ok(t, d.Close())

	d = must(d.Reboot(nand.KeepSynced, nand.Options{Temperature: new(nand.Celsius(55))}))
	wantPages(t, d, 0, data) // the past stays as cool as it was
	if holds := d.Info(0).Holds; !near(holds.Days(), 7/24.7, 0.01) {
		t.Errorf("holds for %v days at 55 C", holds.Days())
	}
	advance(d, nand.Day)
	wantErr(t, d.Read(0, 1, data), nand.ErrUncorrectable)
	ok(t, d.Close())

	if d = must(d.Reboot(nand.KeepSynced, nand.Options{})); d.Temperature() != 55 {
		t.Errorf("the temperature came back as %v", d.Temperature())
	}
	d = must(d.Reboot(nand.KeepSynced, nand.Options{Temperature: new(nand.Celsius(30))}))
	if age := d.Info(0).Age; !near(age.Days(), 6+24.7, 0.01) {
		t.Errorf("the page is as if %v days old: cooling must not undo ageing", age.Days())
	}
}

func TestReadsDisturbUntilRetriesNoLongerHelp(t *testing.T) {
	d, data := wornBlock(t, "disturb.reclaim_reads = 50"), noise(1, pageSize)
	ok(t, d.Program(0, 1, data, nil))
	var err error
	for err == nil && d.Info(0).Reads < 10_000 {
		err = d.Read(0, 1, data)
	}
	wantErr(t, err, nand.ErrUncorrectable)
	if s := d.Stats(); s.Reads <= 50 || s.Retries < 10 {
		t.Errorf("want retries first, and failure only past the threshold: %+v", s)
	}
}

func TestFreshPagesNeedNoRetry(t *testing.T) {
	for _, name := range builtins {
		for _, retention := range retentions {
			d := must(nand.NewSimulated(nand.Config{Geometry: small, Profile: must(nand.LoadProfile(name))}))
			ok(t, d.OpenBlock(0, retention))
			ok(t, d.Program(0, 8, nil, nil))
			advance(d, nand.Hour)
			ok(t, d.Read(0, 8, nil))
			if d.Stats().Retries > 0 {
				t.Errorf("%s at %v days: %d retries", name, retention.Days(), d.Stats().Retries)
			}
		}
	}
}

func TestBlocksVaryAndGoBadBySeed(t *testing.T) {
	p := variant("mlc", "leakage.reference_wear = 20", "blocks = {variation = 0.1, factory_bad = 0.05, grown_bad = 0.1}")
	lives := func(seed uint64) (cycles []int, factory, grown int) {
		d := must(nand.NewSimulated(nand.Config{Geometry: nand.Geometry{PageSize: pageSize, PagesPerBlock: 4, Blocks: 200}, Profile: p, Seed: seed}))
		for b := range nand.Block(200) {
			if d.Info(b).Bad {
				wantErr(t, d.OpenBlock(b, nand.Day), nand.ErrBadBlock)
				factory++
			}
			for d.CanHold(b, nand.Year) {
				ok(t, d.OpenBlock(b, nand.Year))
				if errors.Is(d.Erase(b), nand.ErrBadBlock) {
					grown++
				}
			}
			if !d.Info(b).Bad {
				cycles = append(cycles, d.Info(b).Cycles)
			}
		}
		return cycles, factory, grown
	}
	first, factory, grown := lives(1)
	again, _, _ := lives(1)
	other, _, _ := lives(2)
	if !slices.Equal(first, again) || slices.Equal(first, other) {
		t.Error("the seed, and it alone, must decide how blocks vary")
	}
	if factory != p.FactoryBadBlocks(200) || factory != 10 || grown < 8 || grown > 32 {
		t.Errorf("%d factory and %d grown bad blocks, want 10 and about 19", factory, grown)
	}
	if spread := float64(slices.Max(first)) / float64(slices.Min(first)); spread < 1.3 || spread > 1.9 {
		t.Errorf("the best block lasts %v times as long as the worst", spread)
	}
}
