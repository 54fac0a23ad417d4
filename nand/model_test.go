package nand_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"ebbfs/nand"
)

func near(got, want, share float64) bool { return math.Abs(got-want) <= share*math.Abs(want) }

func TestMLCEnduranceMatchesPublishedPoints(t *testing.T) {
	mlc := must(nand.LoadProfile("mlc"))
	for retention, want := range map[nand.Duration]float64{3 * nand.Year: 3000, 90 * nand.Day: 8000, 21 * nand.Day: 20000, 3 * nand.Day: 150000} {
		e := mlc.Endurance(retention, 30)
		if !near(float64(e.Cycles), want, 0.15) || e.RelaxedCycles <= e.Cycles {
			t.Errorf("%v days: %+v, want about %v cycles and more when relaxed", retention.Days(), e, want)
		}
		// The count is where the voltages cross the ECC limit.
		at := func(wear float64) nand.Cells {
			return mlc.Cells(nand.Stress{Wear: wear, Age: retention, Reads: mlc.ReclaimReads()})
		}
		if !at(float64(e.Cycles-1)).Decodes || at(1.01*float64(e.Cycles)).Decodes {
			t.Errorf("%v days: the error rate does not cross the limit at %d cycles", retention.Days(), e.Cycles)
		}
	}
	if mlc.Endurance(nand.Hour, 30) != mlc.Endurance(3*nand.Day, 30) {
		t.Error("endurance grows below the shortest calibrated retention")
	}
}

func TestTLCErrorRateMatchesPublishedPoints(t *testing.T) {
	tlc := must(nand.LoadProfile("tlc"))
	for age, want := range map[nand.Duration]float64{nand.Day: 3.9e-4, 7 * nand.Day: 9.9e-4, 30 * nand.Day: 1.5e-3, 90 * nand.Day: 2.4e-3, nand.Year: 3.8e-3} {
		if got := tlc.Cells(nand.Stress{Wear: 2000, Age: age}).RBER; !near(got, want, 0.30) {
			t.Errorf("%v days: RBER %.2e, want about %.2e", age.Days(), got, want)
		}
	}
	fresh, old := tlc.Cells(nand.Stress{Wear: 2000}).States, tlc.Cells(nand.Stress{Wear: 2000, Age: nand.Year}).States
	if old[1].Mean <= fresh[1].Mean || old[7].Mean >= fresh[7].Mean {
		t.Errorf("low states must drift up and high ones down: %v to %v", fresh, old)
	}
}

func TestMoreBitsEndureLess(t *testing.T) {
	for _, retention := range []nand.Duration{nand.Day, 30 * nand.Day, 3 * nand.Year} {
		before := math.MaxInt
		for _, name := range builtins {
			cycles := must(nand.LoadProfile(name)).Endurance(retention, 30).Cycles
			if cycles >= before || cycles == 0 {
				t.Errorf("%s at %v days: %d cycles after %d", name, retention.Days(), cycles, before)
			}
			before = cycles
		}
	}
}

func TestHeatSpeedsAgeingByArrhenius(t *testing.T) {
	mlc := must(nand.LoadProfile("mlc"))
	for celsius, factor := range map[nand.Celsius]float64{40: 3.8, 55: 24.7, 66: 87.3} {
		hot := mlc.Cells(nand.Stress{Wear: 3000, Age: 10 * nand.Day, Temperature: &celsius})
		long := mlc.Cells(nand.Stress{Wear: 3000, Age: nand.Duration(factor * float64(10*nand.Day))})
		if !near(hot.RBER, long.RBER, 0.04) {
			t.Errorf("at %v C: RBER %v, want %v", celsius, hot.RBER, long.RBER)
		}
	}
}

func TestSamplerAgreesWithClosedForm(t *testing.T) {
	if testing.Short() {
		t.Skip("bulk")
	}
	const count = 1_000_000
	for i, name := range builtins {
		p := must(nand.LoadProfile(name))
		limit := float64(p.Endurance(nand.Year, 30).Cycles)
		for _, s := range []nand.Stress{{Wear: limit, Age: nand.Year}, {Wear: limit / 4, Voltage: 0.7, Age: 90 * nand.Day, Reads: p.ReclaimReads()}} {
			cells, wrong := p.Cells(s), 0.0
			for cell := range cells.Sample(count, 7) {
				wrong += float64(cell.BitErrors())
			}
			if want := cells.RBER * float64(count*(i+1)); want < 10 || math.Abs(wrong-want) > 4*math.Sqrt(want) {
				t.Errorf("%s, %+v: %v bit errors, want %.0f within four standard errors", name, s, wrong, want)
			}
		}
	}
}

func logUniform(t *rapid.T, label string, most float64) float64 {
	return math.Expm1(math.Log1p(most) * float64(rapid.IntRange(0, 1000).Draw(t, label)) / 1000)
}

func TestErrorRateNeverFalls(t *testing.T) {
	for _, name := range builtins {
		p := must(nand.LoadProfile(name))
		rapid.Check(t, func(t *rapid.T) {
			s := nand.Stress{
				Wear: logUniform(t, "wear", 1e6), Voltage: rapid.Float64Range(0.4, 1).Draw(t, "voltage"),
				Age: nand.Duration(logUniform(t, "days", 1e5) * float64(nand.Day)), Reads: int64(logUniform(t, "reads", 1e8)),
			}
			more, worn, read, aged, lower := logUniform(t, "more", 1e5), s, s, s, s
			worn.Wear += more
			read.Reads += int64(100 * more)
			aged.Age += nand.Duration(more * float64(nand.Hour))
			lower.Voltage *= 0.9
			for _, worse := range []nand.Stress{worn, read, aged, lower} {
				if before, after := p.Cells(s).RBER, p.Cells(worse).RBER; !(after >= before*(1-1e-9)) {
					t.Fatalf("%s: RBER falls from %v to %v at %+v", name, before, after, worse)
				}
			}
		})
	}
}

// wornDevice has blocks that are all equally worn, by a drawn share of their life.
func wornDevice(t *rapid.T, lines ...string) *nand.Device {
	p := variant(rapid.SampledFrom(builtins).Draw(t, "profile"), append(lines, "leakage.reference_wear = 4")...)
	celsius := rapid.SampledFrom([]nand.Celsius{0, 30, 55}).Draw(t, "celsius")
	d := must(nand.NewSimulated(nand.Config{Geometry: small, Profile: p, Seed: rapid.Uint64().Draw(t, "seed"), Options: nand.Options{Temperature: &celsius}}))
	d.SetTime(1_800_000_000_000)
	cycles := int(logUniform(t, "cycles", float64(p.Endurance(nand.Day, celsius).RelaxedCycles)))
	for b := range nand.Block(2) {
		for i := 0; i < cycles && d.CanHold(b, nand.Day); i++ {
			cycle(t, d, b, nand.Day, 1)
		}
	}
	return d
}

var retentions = []nand.Duration{nand.Hour, 3 * nand.Day, 4 * nand.Day, 7 * nand.Day, 30 * nand.Day, 31 * nand.Day, nand.Year, 3 * nand.Year}

func TestShorterRetentionNeverNeedsMoreVoltage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := wornDevice(t, uniformBlocks)
		long := rapid.IntRange(1, len(retentions)-1).Draw(t, "long")
		short := rapid.IntRange(0, long-1).Draw(t, "short")
		if err := d.OpenBlock(0, retentions[long]); err != nil {
			wantErr(t, err, nand.ErrTooWorn)
			return
		}
		ok(t, d.OpenBlock(1, retentions[short]))
		if d.Info(1).Voltage > d.Info(0).Voltage {
			t.Fatalf("short: %+v, long: %+v", d.Info(1), d.Info(0))
		}
	})
}

func TestPageDecodesWithinItsRetention(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := wornDevice(t, "blocks.grown_bad = 0.0", "disturb.reclaim_reads = 100")
		retention := rapid.SampledFrom(retentions).Draw(t, "retention")
		if !d.CanHold(0, retention) {
			wantErr(t, d.OpenBlock(0, retention), nand.ErrTooWorn)
			return
		}
		ok(t, d.OpenBlock(0, retention))
		ok(t, d.Program(0, 1, nil, nil))
		advance(d, nand.Duration(logUniform(t, "gap", float64(nand.Year))))
		ok(t, d.Program(1, 1, nil, nil))
		advance(d, retention)
		for range 100 {
			ok(t, d.Read(1, 1, nil))
		}
		// The tables must promise nothing that the closed form denies.
		if cells := d.Cells(0, retention); !cells.Decodes {
			t.Fatalf("RBER is %v at the end of the retention", cells.RBER)
		}
	})
}

func TestReadFollowsTheClosedFormAtAnyAge(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := wornDevice(t, uniformBlocks)
		if d.OpenBlock(0, rapid.SampledFrom(retentions).Draw(t, "retention")) != nil {
			return
		}
		ok(t, d.Program(0, 1, nil, nil))
		age := nand.Duration(logUniform(t, "days", 1e5) * float64(nand.Day))
		advance(d, age)
		want := d.Cells(0, age)
		if err := d.Read(0, 1, nil); (err == nil) != want.Decodes || d.Stats().Retries < int64(want.Retries) {
			t.Fatalf("read gave %v after %d retries at %+v", err, d.Stats().Retries, want)
		}
	})
}
