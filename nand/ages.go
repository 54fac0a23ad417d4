package nand

import (
	"math"
	"sort"
)

// ages records when a block's pages were programmed, on the thermal clock, with
// one entry for each run of pages that are about as old.
type ages struct {
	born float64 // of the first run
	runs []run
}

type run struct {
	first uint32  // page within the block
	later float32 // than born
}

// add notes that the pages from first on were programmed at a time. They join
// the last run if it began at most tolerance before.
func (a *ages) add(first int, at, tolerance float64) {
	if len(a.runs) == 0 {
		a.born, a.runs = at, append(a.runs, run{})
		return
	}
	if at-a.programmed(len(a.runs)-1) <= tolerance {
		return
	}
	// Rounding must not make a page older than it is.
	later := float32(at - a.born)
	if float64(later) < at-a.born {
		later = math.Nextafter32(later, math.MaxFloat32)
	}
	a.runs = append(a.runs, run{uint32(first), later})
}

// find returns the run that holds a page.
func (a *ages) find(page int) int {
	if len(a.runs) <= 1 {
		return 0
	}
	return sort.Search(len(a.runs), func(i int) bool { return int(a.runs[i].first) > page }) - 1
}

// end returns the page after a run, or limit if that is less.
func (a *ages) end(run, limit int) int {
	if run+1 >= len(a.runs) {
		return limit
	}
	return min(int(a.runs[run+1].first), limit)
}

func (a *ages) programmed(run int) float64 { return a.born + float64(a.runs[run].later) }

// days returns the age of a run when the thermal clock reads now.
func (a *ages) days(run int, now float64) float64 {
	if len(a.runs) == 0 {
		return 0
	}
	return max(0, now-a.programmed(run))
}
