package ftl

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"ebbfs/nand"
)

// objects replaces whole objects at random, each under a logical address of its own, as a cache does.
type objects struct {
	*FTL
	pages, slots int
	classes      []Class
	stored       []LPN
	serial       LPN
	random       *rand.Rand
}

func newObjects(f *FTL, pages int, classes ...Class) *objects {
	return &objects{FTL: f, pages: pages, slots: f.capacity / pages, classes: classes, random: rand.New(rand.NewPCG(3, 4))}
}

func (o *objects) replace() error {
	o.serial += 1 << 28
	if len(o.stored) < o.slots {
		o.stored = append(o.stored, o.serial)
	} else {
		victim := &o.stored[o.random.IntN(len(o.stored))]
		if err := o.Trim(*victim, 1<<28); err != nil {
			return err
		}
		*victim = o.serial
	}
	return o.Write(o.serial, o.pages, nil, Lease{Class: o.classes[o.random.IntN(len(o.classes))]})
}

func BenchmarkReplaceObjectWithoutPayload(b *testing.B) {
	o := newObjects(simulated(b, Layout{Size: 1000 * mib}, Greedy).FTL, 256, threeDays, week)
	for b.Loop() {
		if err := o.replace(); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/256, "ns/page")
}

func BenchmarkReadObjectWithoutPayload(b *testing.B) {
	o := newObjects(simulated(b, Layout{Size: 1000 * mib}, Greedy).FTL, 256, threeDays)
	for range 1000 {
		ok(b, o.replace())
	}
	for b.Loop() {
		if _, err := o.Read(o.stored[o.random.IntN(len(o.stored))], 256, nil); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/256, "ns/page")
}

func BenchmarkRandomWriteWithoutPayload(b *testing.B) {
	l := fill(simulated(b, Layout{Size: 1000 * mib}, Greedy), 1, slice{Lease{Class: threeDays, Keep: true}, 1, 1})
	l.run(2)
	for b.Loop() {
		if err := l.write(0, l.random.IntN(l.capacity)); err != nil {
			b.Fatal(err)
		}
	}
}

func onImage(t testing.TB, size int64) *rig {
	dir := t.TempDir()
	return build(t, Layout{Size: size}, Config{Journal: dir + "/map"}, nand.Options{},
		func(c nand.Config) (*nand.Device, error) { return nand.Create(dir+"/image", c) })
}

func BenchmarkImage(b *testing.B) {
	r, random, buf := onImage(b, 256*mib), rand.New(rand.NewPCG(5, 6)), make([]byte, mib)
	for lpn := 0; lpn < r.capacity; lpn += 256 {
		ok(b, r.Write(LPN(lpn), 256, buf, Lease{}))
	}
	for _, c := range []struct {
		name  string
		pages int
		write bool
	}{{"read1MiB", 256, false}, {"read4KiB", 1, false}, {"write1MiB", 256, true}, {"write4KiB", 1, true}} {
		b.Run(c.name, func(b *testing.B) {
			b.SetBytes(int64(c.pages * pageSize))
			for b.Loop() {
				lpn, data := LPN(random.IntN(r.capacity/c.pages)*c.pages), buf[:c.pages*pageSize]
				var err error
				if c.write {
					err = r.Write(lpn, c.pages, data, Lease{})
				} else {
					_, err = r.Read(lpn, c.pages, data)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkFillTebibyte reports the memory of a full 1 TiB device without payload.
func BenchmarkFillTebibyte(b *testing.B) {
	for b.Loop() {
		geometry, capacity, err := Plan(Layout{Size: 1 << 40})
		ok(b, err)
		f := must(Open(must(nand.NewSimulated(nand.Config{Geometry: geometry})), Config{Capacity: capacity}))
		o := newObjects(f, 64, threeDays, week, year)
		for range o.slots * 3 / 2 {
			ok(b, o.replace())
		}
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		b.ReportMetric(float64(memory.HeapAlloc)/mib, "MiB")
		ok(b, f.Close())
	}
}

// BenchmarkRecover replays the journal of a full 20 GiB device after a crash.
func BenchmarkRecover(b *testing.B) {
	for name, pages := range map[string]int{"objects": 256, "scattered": 1} {
		b.Run(name, func(b *testing.B) {
			r := build(b, Layout{Size: 20 << 30}, Config{Journal: quickDir(b) + "/map"}, nand.Options{}, nand.NewSimulated)
			for _, object := range rand.Perm(r.capacity / pages) {
				ok(b, r.Write(LPN(object*pages), pages, nil, Lease{Class: year}))
			}
			ok(b, r.Sync())
			for b.Loop() {
				ok(b, r.disk.drop())
				r.open(r.device)
			}
		})
	}
}
