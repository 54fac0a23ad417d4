package pagemap

import (
	"math/bits"

	"ebbfs/nand"
)

// State is what the map knows of a logical page.
type State uint8

// The states of a logical page.
const (
	Unmapped State = iota
	Lost
	Live
)

// Run is a stretch of logical pages in one state. Live ones are consecutive on flash from Page.
type Run struct {
	State State
	Count int
	Page  nand.Page
}

// RunAt gives the run that starts at lpn, cut to limit pages. A live run is also
// cut where the physical page is a multiple of boundary.
func (m *Map) RunAt(lpn uint64, limit, boundary int) Run {
	to := lpn + uint64(limit)
	l, start := m.firstMapped(lpn, to)
	if start > lpn {
		return Run{State: Unmapped, Count: int(start - lpn)}
	}
	head, run := l.entries[lpn%leafPages], Run{State: Lost}
	if head != lost {
		run.State, run.Page = Live, head.page()
		to = min(to, lpn+uint64(boundary-int(uint32(run.Page)%uint32(boundary))))
	}
	for at := lpn; l != nil && l.key == at>>leafShift; l, _ = m.nextLeaf(at, to) {
		first, end := l.span(at, to)
		count := 0
		if head != lost {
			count = ascending(l.entries[first:end], head+entry(run.Count))
		}
		for head == lost && first+count < end && l.entries[first+count] == lost {
			count++
		}
		run.Count, at = run.Count+count, at+uint64(count)
		if first+count < leafPages {
			break
		}
	}
	return run
}

// firstMapped gives the first mapped page of [from, to) with its leaf, or else to.
func (m *Map) firstMapped(from, to uint64) (*leaf, uint64) {
	for l, _ := m.nextLeaf(from, to); l != nil; l, _ = m.nextLeaf(l.end(), to) {
		if mask := l.mask & maskOf(l.span(from, to)); mask != 0 {
			return l, l.key<<leafShift + uint64(bits.TrailingZeros64(mask))
		}
	}
	return nil, to
}

// Stretch finds the first mapped page of [from, to), and how many from there on
// are likewise all lost or all live, wherever they lie on flash. It stops
// looking after about limit pages. The count is 0 if nothing is mapped.
func (m *Map) Stretch(from, to uint64, limit int) (start uint64, count int, isLost bool) {
	l, start := m.firstMapped(from, to)
	isLost = l != nil && l.entries[start%leafPages] == lost
	for at := start; l != nil && l.key == at>>leafShift && count < limit; l, _ = m.nextLeaf(at, to) {
		first, end := l.span(at, to)
		for _, e := range l.entries[first:end] {
			if e == unmapped || (e == lost) != isLost {
				return start, count, isLost
			}
			count++
		}
		at = l.end()
	}
	return start, count, isLost
}
