package nand_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ebbfs/nand"
)

var benchGeometry = nand.Geometry{PageSize: pageSize, PagesPerBlock: 256, Blocks: 64}

// ring programs runs round a device, erasing as it goes.
type ring struct {
	*nand.Device
	next nand.Page
}

func (r *ring) program(pages int, data []byte) {
	g := r.Geometry()
	if b := g.BlockOf(r.next); r.next == g.FirstPage(b) {
		if r.Info(b).State == nand.Opened {
			check(r.Erase(b))
		}
		check(r.OpenBlock(b, 3*nand.Day))
	}
	check(r.Program(r.next, pages, data, nil))
	r.next = (r.next + nand.Page(pages)) % nand.Page(g.Pages())
}

func benchDevices(b *testing.B, run func(b *testing.B, r *ring, pages int, data []byte)) {
	c := nand.Config{Geometry: benchGeometry, Profile: variant("mlc", uniformBlocks, "leakage.reference_wear = 1e6", "disturb.reclaim_reads = 1_000_000_000_000")}
	for _, pages := range []int{1, 256} {
		b.Run(fmt.Sprintf("file/pages=%d", pages), func(b *testing.B) {
			d, _ := newImage(b, c)
			b.SetBytes(int64(pages * pageSize))
			run(b, &ring{Device: d}, pages, noise(1, 256*pageSize))
		})
		b.Run(fmt.Sprintf("simulated/pages=%d", pages), func(b *testing.B) {
			run(b, &ring{Device: must(nand.NewSimulated(c))}, pages, nil)
		})
	}
}

func BenchmarkProgram(b *testing.B) {
	benchDevices(b, func(b *testing.B, r *ring, pages int, data []byte) {
		for b.Loop() {
			r.program(pages, data)
		}
	})
}

func BenchmarkRead(b *testing.B) {
	benchDevices(b, func(b *testing.B, r *ring, pages int, data []byte) {
		for range benchGeometry.Blocks {
			r.program(256, data)
		}
		for i := 0; b.Loop(); i += 257 * pages {
			check(r.Read(nand.Page(i%benchGeometry.Pages()), pages, data))
		}
	})
}

// BenchmarkLatency reads one page at a time. The profile asks for 45.1 µs.
func BenchmarkLatency(b *testing.B) {
	d, _ := newImage(b, nand.Config{Geometry: benchGeometry, Profile: variant("slc", "disturb.reclaim_reads = 1_000_000_000"), Options: nand.Options{Latency: true}})
	data := noise(1, pageSize)
	(&ring{Device: d}).program(1, data)
	var took []time.Duration
	for b.Loop() {
		start := time.Now()
		check(d.Read(0, 1, data))
		took = append(took, time.Since(start))
	}
	slices.Sort(took)
	b.ReportMetric(float64(took[len(took)/2]), "median-ns")
}

func BenchmarkOpen(b *testing.B) {
	for name, filled := range map[string]int{"empty": 0, "1GiB": 1024} {
		b.Run("100GiB/"+name, func(b *testing.B) {
			g := nand.Geometry{PageSize: pageSize, PagesPerBlock: 256, Blocks: 100 << 10}
			d, path := newImage(b, nand.Config{Geometry: g, Profile: variant("mlc", uniformBlocks)})
			r, data := &ring{Device: d}, noise(1, 256*pageSize)
			for range filled {
				r.program(256, data)
			}
			check(d.Close())
			for b.Loop() {
				check(must(nand.Open(path, nand.Options{ReadOnly: true})).Close())
			}
		})
	}
}
