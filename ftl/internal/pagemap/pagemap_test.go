package pagemap

import (
	"math"
	"math/rand/v2"
	"testing"

	"ebbfs/nand"
)

func TestAgainstAPlainMap(t *testing.T) {
	const isLost = math.MaxUint32
	random, plain, live, next := rand.New(rand.NewPCG(1, 2)), map[uint64]nand.Page{}, 0, nand.Page(0)
	m := New(1<<20, func(_ nand.Page, count int) { live -= count })
	for range 6000 {
		lpn, count := random.Uint64N(300)<<30+random.Uint64N(300), 1+random.IntN(150)
		op := random.IntN(5)
		switch op {
		case 0:
			m.Lose(lpn, count)
		case 1, 2:
			m.Clear(lpn, count)
		default:
			m.Set(lpn, count, next)
			live += count
		}
		for i := range uint64(count) {
			if plain[lpn+i], next = next, next+1; op == 0 {
				plain[lpn+i] = isLost
			} else if op < 3 {
				delete(plain, lpn+i)
			}
		}
	}
	seen := 0
	for lpn := uint64(0); lpn < 1<<62; {
		run := m.RunAt(lpn, int(1<<62-lpn), 100)
		for i := 0; run.State != Unmapped && i < run.Count; i, seen = i+1, seen+1 {
			got := nand.Page(isLost)
			if run.State == Live {
				got, live = run.Page+nand.Page(i), live-1
				if owner, _ := m.Owner(got); owner != lpn+uint64(i) || got/100 != run.Page/100 {
					t.Fatalf("run %+v at %d has a page of %d, or crosses a boundary", run, lpn, owner)
				}
			}
			if want, mapped := plain[lpn+uint64(i)]; !mapped || got != want {
				t.Fatalf("page %d is at %d, want %d", lpn+uint64(i), got, want)
			}
		}
		lpn += uint64(run.Count)
	}
	if seen != len(plain) || m.Mapped() != seen || m.Count(0, 1<<62) != seen || live != 0 {
		t.Errorf("%d pages seen, %d mapped, want %d; %d not released", seen, m.Mapped(), len(plain), live)
	}
	if m.Clear(0, 1<<62); len(m.idle) != len(m.slabs)*slabLeaves || len(m.index.nodes) != 1 {
		t.Errorf("an empty map keeps %d leaves and %d nodes", len(m.slabs)*slabLeaves-len(m.idle), len(m.index.nodes))
	}
}
