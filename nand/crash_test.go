package nand_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"ebbfs/nand"
)

// content is what a page holds in one cycle of its block.
func content(p nand.Page, cycle int) []byte {
	return bytes.Repeat([]byte{byte(p), byte(cycle), 0xeb, 0xbf}, pageSize/4)
}

// churn works on random blocks until an error. synced gets each block as of the last Sync.
func churn(d *nand.Device, seed uint64, synced []nand.BlockInfo) (err error) {
	for random := rand.New(rand.NewPCG(seed, 0)); err == nil; {
		b := nand.Block(random.IntN(small.Blocks))
		switch info := d.Info(b); {
		case random.IntN(6) == 0:
			if err = d.Sync(); err == nil {
				for i := range synced {
					synced[i] = d.Info(nand.Block(i))
				}
			}
		case info.State == nand.Erased:
			err = d.OpenBlock(b, nand.Year)
		case info.State == nand.Torn || info.Programmed == small.PagesPerBlock:
			err = d.Erase(b)
		default:
			first, count := small.FirstPage(b)+nand.Page(info.Programmed), 1+random.IntN(small.PagesPerBlock-info.Programmed)
			var data []byte
			for i := range nand.Page(count) {
				data = append(data, content(first+i, info.Cycles)...)
			}
			err = d.Program(first, count, data, nil)
		}
	}
	return err
}

func TestPowerCutAtEveryOperation(t *testing.T) {
	torn, operations := 0, 120
	if testing.Short() {
		operations = 40
	}
	for _, keep := range []nand.Survival{nand.KeepWritten, nand.KeepSynced, nand.KeepSome} {
		for cut := range operations {
			left, erasing := cut, map[nand.Block]bool{}
			hook := func(op nand.Op, b nand.Block) nand.Fault {
				if op == nand.OpErase {
					erasing[b] = true
				} else if op == nand.OpSync && left > 0 {
					clear(erasing)
				}
				if left--; left < 0 {
					return nand.PowerCut
				}
				return nand.NoFault
			}
			d := must(nand.NewMemory(nand.Config{Geometry: small, Profile: variant("mlc", uniformBlocks), Seed: uint64(cut), Options: nand.Options{Fault: hook}}))
			synced := make([]nand.BlockInfo, small.Blocks)
			wantErr(t, churn(d, 1, synced), nand.ErrPowerCut)
			wantErr(t, d.Erase(0), nand.ErrPowerCut)

			d = must(d.Reboot(keep, nand.Options{}))
			for i, was := range synced {
				b := nand.Block(i)
				info, buf := d.Info(b), make([]byte, pageSize)
				if info.Wear < was.Wear || info.Cycles < was.Cycles || keep == nand.KeepSynced && info != was {
					t.Fatalf("keep %d, cut %d: block went from %+v to %+v", keep, cut, was, info)
				}
				for index := range small.PagesPerBlock {
					p := small.FirstPage(b) + nand.Page(index)
					err := d.Read(p, 1, buf)
					if err == nil && !bytes.Equal(buf, content(p, info.Cycles)) || err != nil && index < was.Programmed && !erasing[b] {
						t.Fatalf("keep %d, cut %d: page %d is wrong or lost: %v", keep, cut, p, err)
					}
					if errors.Is(err, nand.ErrChecksum) {
						torn++
					}
				}
			}
		}
	}
	if torn == 0 {
		t.Error("no page was ever torn")
	}
}

func TestTornOperationsAreDetected(t *testing.T) {
	for seed := range uint64(20) {
		fault, data := nand.PowerCut, noise(seed, 4*pageSize)
		d := must(nand.NewMemory(nand.Config{Geometry: small, Seed: seed, Options: failNext(nand.OpProgram, &fault)}))
		ok(t, d.OpenBlock(0, nand.Day))
		wantErr(t, d.Program(0, 4, data, nil), nand.ErrPowerCut)

		fault = nand.PowerCut
		d = must(d.Reboot(nand.KeepWritten, failNext(nand.OpErase, &fault)))
		last := nand.Page(d.Info(0).Programmed - 1)
		wantErr(t, d.Read(last, 1, data), nand.ErrChecksum)
		wantErr(t, d.Program(last, 1, data, nil), nand.ErrNotErased)
		wantErr(t, d.Erase(0), nand.ErrPowerCut)

		d = must(d.Reboot(nand.KeepWritten, nand.Options{}))
		if d.Info(0).State != nand.Torn || d.Stats().UnsafeShutdowns != 2 {
			t.Fatalf("%+v, %+v", d.Info(0), d.Stats())
		}
		wantErr(t, d.OpenBlock(0, nand.Day), nand.ErrNotErased)
		ok(t, errors.Join(d.Erase(0), d.OpenBlock(0, nand.Day)))
	}
}

func TestInjectedFailures(t *testing.T) {
	fault, data := nand.NoFault, noise(1, pageSize)
	d := must(nand.NewMemory(nand.Config{Geometry: small, Options: failNext(nand.OpProgram, &fault)}))
	ok(t, d.OpenBlock(0, nand.Day))
	fault = nand.HostError
	wantErr(t, d.Program(0, 1, data, nil), syscall.ENOSPC)
	ok(t, d.Program(0, 1, data, nil))
	fault = nand.BlockFailure
	wantErr(t, d.Program(1, 1, data, nil), nand.ErrBadBlock)
	ok(t, d.Sync())
	d = must(d.Reboot(nand.KeepSynced, nand.Options{}))
	if wantPages(t, d, 0, data); !d.Info(0).Bad || d.CanHold(0, nand.Day) {
		t.Errorf("the block came back as %+v", d.Info(0))
	}
}

func TestWearAndMovedDataSurviveKill(t *testing.T) {
	const variable = "NAND_TEST_KILLED_IMAGE"
	work := func(d *nand.Device) {
		d.SetTime(1_800_000_000_000)
		cycle(t, d, 0, nand.Year, 50)
		// As garbage collection does: copy a page, and erase its old block.
		ok(t, errors.Join(d.OpenBlock(1, nand.Day), d.Program(8, 1, content(8, 0), nil), d.Erase(2)))
	}
	if path := os.Getenv(variable); path != "" {
		work(must(nand.Create(path, nand.Config{Geometry: small})))
		ok(t, syscall.Kill(os.Getpid(), syscall.SIGKILL))
	}
	path := filepath.Join(t.TempDir(), "flash.img")
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable+"="+path)
	wantMessage(t, child.Run(), "killed")

	d, twin := openImage(t, path), must(nand.NewMemory(nand.Config{Geometry: small}))
	work(twin)
	if s := d.Stats(); d.Info(0) != twin.Info(0) || s.Erases != 51 || s.UnsafeShutdowns != 1 || d.Now() != twin.Now() {
		t.Errorf("%+v, %+v at %d", d.Info(0), s, d.Now())
	}
	wantPages(t, d, 8, content(8, 0))
}
