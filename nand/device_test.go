package nand_test

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"ebbfs/nand"
)

// eachKind runs a test on every kind of device that keeps payload.
func eachKind(t *testing.T, g nand.Geometry, test func(*testing.T, *nand.Device)) {
	t.Run("memory", func(t *testing.T) { test(t, must(nand.NewMemory(nand.Config{Geometry: g}))) })
	for name, direct := range map[string]bool{"file": false, "direct": true} {
		t.Run(name, func(t *testing.T) {
			d, _ := newImage(t, nand.Config{Geometry: g, Options: nand.Options{DirectIO: direct}})
			test(t, d)
		})
	}
}

func TestPagesAndSparesReadBack(t *testing.T) {
	// A run is longer than direct I/O's bounce buffer.
	g := nand.Geometry{PageSize: 16 << 10, PagesPerBlock: 80, Blocks: 2}
	eachKind(t, g, func(t *testing.T, d *nand.Device) {
		unaligned, spares, first := noise(1, 80*g.PageSize+1)[1:], noise(2, 80*nand.SpareSize), g.FirstPage(1)
		ok(t, d.OpenBlock(1, nand.Year))
		ok(t, d.Program(first, 70, unaligned, spares))
		ok(t, d.Sync())
		ok(t, d.Program(first+70, 9, unaligned[70*g.PageSize:], spares[70*nand.SpareSize:]))

		got := make([]byte, len(unaligned)+1)[1:]
		var pageErr *nand.PageError
		if err := d.Read(first, 80, got); !errors.As(err, &pageErr) || *pageErr != (nand.PageError{Page: first + 79, Err: nand.ErrErased}) {
			t.Fatalf("reading past the last programmed page gave %v", err)
		}
		if !bytes.Equal(got[:79*g.PageSize], unaligned[:79*g.PageSize]) {
			t.Error("wrong bytes before the failing page")
		}
		wantPages(t, d, first+5, unaligned[5*g.PageSize:7*g.PageSize])

		gotSpares, damaged := make([]byte, 78*nand.SpareSize), make([]bool, 78)
		ok(t, d.ReadSpare(first+1, 78, gotSpares, damaged))
		if !bytes.Equal(gotSpares, spares[nand.SpareSize:79*nand.SpareSize]) || slices.Contains(damaged, true) {
			t.Error("wrong spare areas")
		}
	})
}

func TestRulesOfFlash(t *testing.T) {
	eachKind(t, small, func(t *testing.T, d *nand.Device) {
		data := noise(1, 9*pageSize)
		wantErr(t, d.Read(0, 1, data), nand.ErrErased)
		wantErr(t, d.Program(0, 1, data, nil), nand.ErrOrder)
		ok(t, d.OpenBlock(0, nand.Day))
		wantErr(t, d.OpenBlock(0, nand.Day), nand.ErrNotErased)
		wantErr(t, d.Program(1, 1, data, nil), nand.ErrOrder)
		ok(t, d.Program(0, 2, data, nil))
		wantErr(t, d.Program(1, 1, data, nil), nand.ErrNotErased)

		wantMessage(t, d.Program(2, 7, data, nil), "leaves its block")
		wantMessage(t, d.Read(0, 0, data), "empty")
		wantMessage(t, d.Program(2, 2, data[:pageSize], nil), "data buffer")
		wantMessage(t, d.Program(2, 2, data, data[:1]), "spare buffer")
		wantMessage(t, d.Read(0, 1, nil), "data buffer")
		wantMessage(t, d.Read(32, 1, data), "does not exist")
		wantMessage(t, d.Erase(4), "does not exist")
		wantMessage(t, d.OpenBlock(1, 0), "retention")
		wantErr(t, d.ReadSpare(0, 3, data, make([]bool, 3)), nand.ErrErased)

		ok(t, d.Erase(0))
		wantErr(t, d.Read(0, 1, data), nand.ErrErased)
		ok(t, d.OpenBlock(0, nand.Day))
		ok(t, d.Program(0, 1, data[pageSize:], nil))
		ok(t, d.MarkBad(0))
		wantErr(t, d.Program(1, 1, data, nil), nand.ErrBadBlock)
		wantErr(t, d.Erase(0), nand.ErrBadBlock)
		wantPages(t, d, 0, data[pageSize:2*pageSize])

		ok(t, d.Close())
		wantErr(t, d.Read(0, 1, data), nand.ErrClosed)
		wantErr(t, d.Sync(), nand.ErrClosed)
	})
}

func TestReadsBesideProgramsAndErasesNeverMixCycles(t *testing.T) {
	eachKind(t, small, func(t *testing.T, d *nand.Device) {
		var writers, readers sync.WaitGroup
		done := make(chan struct{})
		for b := range nand.Block(small.Blocks) {
			first := small.FirstPage(b)
			writers.Go(func() {
				for round := range 20 {
					err := d.OpenBlock(b, nand.Day)
					for page := range nand.Page(4) {
						err = errors.Join(err, d.Program(first+2*page, 2, bytes.Repeat([]byte{byte(round)}, 2*pageSize), nil))
						advance(d, nand.Hour)
						runtime.Gosched()
					}
					if round%8 == 0 {
						err = errors.Join(err, d.Sync())
					}
					if err = errors.Join(err, d.Erase(b)); err != nil {
						t.Error(err)
					}
				}
			})
			readers.Go(func() {
				for buf := make([]byte, 4*pageSize); ; time.Sleep(20 * time.Microsecond) {
					if err := d.Read(first, 4, buf); err == nil && bytes.Count(buf, buf[:1]) != len(buf) || err != nil && !errors.Is(err, nand.ErrErased) {
						t.Errorf("block %+v: mixed bytes, or %v", d.Info(b), err)
					}
					select {
					case <-done:
						return
					default:
					}
				}
			})
		}
		writers.Wait()
		close(done)
		readers.Wait()
	})
}

func TestLatencyReallyWaits(t *testing.T) {
	p := variant("slc", "timing = {read_us = [2000.0], pulse_us = [500.0], erase_us = 4000.0}")
	d := must(nand.NewSimulated(nand.Config{Geometry: small, Profile: p, Options: nand.Options{Latency: true}}))
	ok(t, d.OpenBlock(0, nand.Day))
	for name, op := range []func() error{
		func() error { return d.Program(0, 1, nil, nil) }, func() error { return d.Read(0, 1, nil) }, func() error { return d.Erase(0) },
	} {
		start := time.Now()
		ok(t, op())
		if took := time.Since(start); took < 2*time.Millisecond {
			t.Errorf("operation %d took only %v", name, took)
		}
	}
}

func liveHeap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // pools take two
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func TestFullTerabyteWithoutPayloadIsSmall(t *testing.T) {
	if testing.Short() {
		t.Skip("bulk")
	}
	before, g := liveHeap(), nand.Geometry{PageSize: 16 << 10, PagesPerBlock: 256, Blocks: 1 << 18}
	d := must(nand.NewSimulated(nand.Config{Geometry: g}))
	for b := range nand.Block(g.Blocks) {
		if !d.Info(b).Bad {
			check(errors.Join(d.OpenBlock(b, nand.Year), d.Program(g.FirstPage(b), g.PagesPerBlock, nil, nil)))
		}
	}
	used := liveHeap() - before
	t.Logf("%d MiB", used>>20)
	if used > 64<<20 {
		t.Errorf("it takes %d MiB", used>>20)
	}
	runtime.KeepAlive(d)
}

func TestMemoryPerPageAndNoAllocationPerOperation(t *testing.T) {
	if testing.Short() {
		t.Skip("bulk, and the race detector allocates")
	}
	g := nand.Geometry{PageSize: pageSize, PagesPerBlock: 256, Blocks: 64}
	d, _ := newImage(t, nand.Config{Geometry: g})
	page, next := noise(1, pageSize), nand.Page(0)
	for b := range nand.Block(g.Blocks) {
		d.CanHold(b, nand.Year) // builds the tables, which do not grow with the device
	}
	before := liveHeap()
	for b := range nand.Block(g.Blocks) {
		ok(t, d.OpenBlock(b, nand.Year))
	}
	allocations := testing.AllocsPerRun(g.Pages()-1, func() {
		advance(d, nand.Second)
		check(d.Program(next, 1, page, nil))
		check(d.Read(next, 1, page))
		next++
	})
	perPage := float64(liveHeap()-before) / float64(g.Pages())
	t.Logf("%.1f bytes a page", perPage)
	if allocations > 0 || perPage > 8 {
		t.Errorf("%v allocations an operation, %.1f bytes a page", allocations, perPage)
	}
}
