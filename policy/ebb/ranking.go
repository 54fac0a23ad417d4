package ebb

import (
	"math"
	"math/bits"

	"ebbfs/policy"
)

// A grade is a worth rounded to a float with gradeBits bits of mantissa: steps
// of 3% to 6%, finer than any forecast, over 32 octaves from leastWorth up.
const (
	gradeBits  = 4
	gradeCount = 32 << gradeBits
	gradeShift = 52 - gradeBits
	leastWorth = 1.0 / (1 << 16)
)

type grade int32

func gradeOf(worth float64) grade {
	above := (math.Float64bits(max(worth, leastWorth)) - math.Float64bits(leastWorth)) >> gradeShift
	return grade(min(above, gradeCount-1))
}

// worth is the middle of the grade.
func (g grade) worth() float64 {
	return math.Float64frombits(math.Float64bits(leastWorth) + uint64(g)<<gradeShift + 1<<(gradeShift-1))
}

// ranking sorts rows by worth in constant time, with a list for each grade.
// Within a grade, the row that came first is the lowest.
type ranking struct {
	ranks  []rank
	grades [gradeCount]struct {
		first row
		space policy.Space
	}
	// occupied has a bit for each grade that has rows.
	occupied [gradeCount / 64]uint64
}

// rank is a row's place in the circular list of its grade.
type rank struct {
	prev, next row
	grade      grade
	listed     bool
	space      policy.Space
}

// set ranks a row, which would free space if it were the victim.
func (k *ranking) set(at row, worth float64, space policy.Space) {
	for len(k.ranks) <= int(at) {
		k.ranks = append(k.ranks, rank{})
	}
	g, r := gradeOf(worth), &k.ranks[at]
	if r.listed && r.grade == g && r.space == space {
		return
	}
	k.remove(at)
	list := &k.grades[g]
	list.space += space
	*r = rank{at, at, g, true, space}
	if bit := uint64(1) << (g % 64); k.occupied[g/64]&bit == 0 {
		k.occupied[g/64] |= bit
		list.first = at
		return
	}
	r.prev, r.next = k.ranks[list.first].prev, list.first
	k.ranks[r.prev].next, k.ranks[r.next].prev = at, at
}

func (k *ranking) remove(at row) {
	if int(at) >= len(k.ranks) || !k.ranks[at].listed {
		return
	}
	r := &k.ranks[at]
	list := &k.grades[r.grade]
	r.listed = false
	list.space -= r.space
	k.ranks[r.prev].next, k.ranks[r.next].prev = r.next, r.prev
	if r.next == at {
		k.occupied[r.grade/64] &^= 1 << (r.grade % 64)
	} else if list.first == at {
		list.first = r.next
	}
}

// from returns the lowest occupied grade at or above g, or gradeCount.
func (k *ranking) from(g grade) grade {
	for ; g < gradeCount; g = g&^63 + 64 {
		if rest := k.occupied[g/64] >> (g % 64); rest != 0 {
			return g + grade(bits.TrailingZeros64(rest))
		}
	}
	return gradeCount
}

// lowest returns the row of least worth other than except, or noRow.
func (k *ranking) lowest(except row) (row, float64) {
	for g := k.from(0); g < gradeCount; g = k.from(g + 1) {
		at := k.grades[g].first
		if at == except {
			at = k.ranks[at].next
		}
		if at != except {
			return at, g.worth()
		}
	}
	return noRow, 0
}

// highest is the greatest worth of any row, or zero.
func (k *ranking) highest() float64 {
	for word := len(k.occupied) - 1; word >= 0; word-- {
		if k.occupied[word] != 0 {
			return grade(word*64 + bits.Len64(k.occupied[word]) - 1).worth()
		}
	}
	return 0
}

// spaceBelow is the space of the rows that are graded below worth.
func (k *ranking) spaceBelow(worth float64) (space policy.Space) {
	for g := k.from(0); g < gradeOf(worth); g = k.from(g + 1) {
		space += k.grades[g].space
	}
	return space
}

// cheapest sums worth times space over the lowest rows that make up space.
// What the rows fall short by is taken to be worth as much as the best of them.
func (k *ranking) cheapest(space policy.Space) float64 {
	var sum, worth float64
	for g := k.from(0); g < gradeCount; g = k.from(g + 1) {
		worth = g.worth()
		if k.grades[g].space >= space {
			break
		}
		sum += worth * float64(k.grades[g].space)
		space -= k.grades[g].space
	}
	return sum + worth*float64(space)
}
