package ftl

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"ebbfs/nand"
)

// Writers each own a file, and raise its pages' versions; the rest move data under them.
func TestReadsRacingEveryKindOfMoveGetRightBytes(t *testing.T) {
	const writers, filePages = 4, 64
	writes := 1500
	if testing.Short() {
		writes = 300
	}
	profile := must(nand.ParseProfile([]byte("base = 'mlc'\ndisturb.reclaim_reads = 400")))
	r := durable(t, Layout{Size: writers * filePages * pageSize, PagesPerBlock: 8, Profile: profile}, Greedy, nand.Options{})
	// A page's version is at least done, and at most begun. Even pages are never trimmed.
	var begun, done [writers][filePages]atomic.Uint64
	lease := func(random *rand.Rand) Lease { return Lease{Class: Class(random.IntN(3)), Keep: true} }
	for w := range LPN(writers) {
		r.put(w<<28, filePages, 0, Lease{Keep: true})
	}
	check := func(err error) {
		if err != nil {
			t.Error(err)
		}
	}
	read := func(random *rand.Rand) {
		w, first, buf := random.IntN(writers), random.IntN(filePages-4), make([]byte, 4*pageSize)
		var least [4]uint64
		for i := range least {
			least[i] = done[w][first+i].Load()
		}
		_, err := r.Read(LPN(w<<28+first), 4, buf)
		check(err)
		for i := range least {
			page := buf[i*pageSize:][:pageSize]
			version := binary.LittleEndian.Uint64(page[8:])
			trimmed := (first+i)%2 == 1 && bytes.Equal(page, make([]byte, pageSize))
			if !trimmed && (version < least[i] || version > begun[w][first+i].Load() || !bytes.Equal(page, content(LPN(w<<28+first+i), 1, version))) {
				t.Errorf("page %d of file %d has version %d, want %d or later", first+i, w, version, least[i])
			}
		}
	}
	var writing, others sync.WaitGroup
	var progress atomic.Int64
	for w := range writers {
		writing.Go(func() {
			random := rand.New(rand.NewPCG(uint64(w), 0))
			for version := range uint64(writes) {
				first, count := random.IntN(filePages-3), 1+random.IntN(3)
				for i := range count {
					begun[w][first+i].Store(version)
				}
				check(r.Write(LPN(w<<28+first), count, content(LPN(w<<28+first), count, version), lease(random)))
				for i := range count {
					done[w][first+i].Store(version)
				}
				read(random)
				progress.Add(1)
			}
		})
	}
	for seed, work := range []func(*rand.Rand){
		read, read,
		func(random *rand.Rand) { check(r.Trim(LPN(random.IntN(writers)<<28+random.IntN(filePages)|1), 1)) },
		func(random *rand.Rand) {
			check(r.Rewrite(LPN(random.IntN(writers)<<28+random.IntN(filePages)), 5, lease(random)))
		},
		func(*rand.Rand) { check(r.Advance(nand.Time(progress.Load()) * day / 20)) },
		func(random *rand.Rand) {
			r.mu.Lock()
			r.counts.SnapshotBytes = -compactSlack * random.Int64N(2)
			r.mu.Unlock()
			check(r.Sync())
		},
	} {
		others.Go(func() {
			random := rand.New(rand.NewPCG(uint64(seed), 1))
			for range writes {
				work(random)
			}
		})
	}
	writing.Wait()
	others.Wait()
	ok(t, r.Sync())
	r.crash(nand.KeepSynced, nand.Options{})
	for w := range writers {
		for page := 0; page < filePages; page += 2 {
			r.expect(LPN(w<<28+page), 1, done[w][page].Load())
		}
	}
}

func TestStalledProgramHoldsUpNoReadTrimOrOtherClass(t *testing.T) {
	var stall atomic.Bool
	stalled, resume := make(chan struct{}), make(chan struct{})
	r := durable(t, Layout{Size: mib}, Greedy, nand.Options{Fault: func(op nand.Op, _ nand.Block) nand.Fault {
		if op == nand.OpProgram && stall.CompareAndSwap(true, false) {
			close(stalled)
			<-resume
		}
		return nand.NoFault
	}})
	r.put(0, 2, 1, Lease{})
	stall.Store(true)
	written := make(chan error)
	go func() { written <- r.Write(0, 1, content(0, 1, 2), Lease{}) }()
	<-stalled
	r.expect(0, 2, 1)
	ok(t, r.Trim(1, 1))
	r.put(5, 1, 1, Lease{Class: year})
	ok(t, r.Advance(day))
	r.Health()
	close(resume)
	ok(t, <-written)
	r.expect(0, 1, 2)
}

// A snapshot lets go of the lock between blocks, so the map changes under it.
func TestSnapshotOfAChangingMap(t *testing.T) {
	heavy(t)
	r := build(t, Layout{Size: 256 * mib}, Config{Journal: quickDir(t) + "/map"}, nand.Options{}, nand.NewSimulated)
	l := fill(r, 1, slice{Lease{Class: year}, 0.7, 1})
	l.run(0.5)
	var frames [][]byte
	collect := func(frame []byte) error {
		frames = append(frames, bytes.Clone(frame))
		for range 500 {
			ok(t, l.step())
			ok(t, r.Trim(LPN(l.random.IntN(r.capacity)), 3))
		}
		return nil
	}
	ok(t, r.Sync())
	ok(t, r.snapshot(collect))
	copied := &FTL{device: r.device, geometry: r.geometry}
	for _, frame := range append(frames, r.log.records) {
		ok(t, copied.replay(frame))
	}
	for lpn := range uint64(r.capacity) {
		if got, want := copied.pages.RunAt(lpn, 1, 1), r.pages.RunAt(lpn, 1, 1); got != want || len(frames) == 0 {
			t.Fatalf("after %d frames page %d is %+v, want %+v", len(frames), lpn, got, want)
		}
	}
}
