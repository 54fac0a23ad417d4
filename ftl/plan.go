package ftl

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"

	"ebbfs/ftl/internal/pagemap"
	"ebbfs/nand"
)

// DefaultSpare is the spare that [Plan] gives unless told otherwise.
const DefaultSpare = 0.2

const (
	leastSpare = 0.01
	mostSpare  = 10

	smallPage      = 4 << 10
	largePage      = 16 << 10
	largePageAbove = 256 << 30
)

// Layout describes a wanted device. Only Size is required.
type Layout struct {
	// Size is the logical capacity in bytes. It is rounded up to whole pages.
	Size int64
	// Spare is extra flash over the logical capacity, from 0.01 to 10. Blocks
	// held in reserve, open for writing or bad from the factory come on top.
	Spare float64
	// PageSize is 4 KiB by default, or 16 KiB above 256 GiB.
	PageSize int
	// PagesPerBlock is 64 by default, fewer below 64 MiB, 128 from 8 GiB and 256 from 16 GiB.
	PagesPerBlock int
	// Classes is [DefaultClasses] by default.
	Classes Classes
	// Profile, if set, has its share of factory bad blocks allowed for.
	Profile *nand.Profile
}

// Plan gives the geometry of a device for a layout, and its capacity in pages.
func Plan(l Layout) (geometry nand.Geometry, capacity int, err error) {
	l.fillDefaults()
	switch {
	case l.Size <= 0:
		return geometry, 0, fmt.Errorf("size: %d bytes is not above zero", l.Size)
	case !(l.Spare >= leastSpare && l.Spare <= mostSpare):
		return geometry, 0, fmt.Errorf("spare: %v is not from %v to %v", l.Spare, leastSpare, mostSpare)
	}
	// Any count of blocks that nand accepts will do to have the other fields checked.
	shape := nand.Geometry{PageSize: l.PageSize, PagesPerBlock: l.PagesPerBlock, Blocks: 64}
	if err := cmp.Or(shape.Validate(), l.Classes.validate()); err != nil {
		return geometry, 0, err
	}
	capacity = int((l.Size-1)/int64(l.PageSize) + 1)
	data := max(int(math.Round(float64(capacity)*(1+l.Spare)/float64(l.PagesPerBlock))), blocksFor(capacity, l.PagesPerBlock)+1)
	for blocks := 0; blocks != shape.Blocks; {
		blocks, shape.Blocks = shape.Blocks, data+len(l.Classes)+reserveOf(shape.Blocks)
		if l.Profile != nil {
			shape.Blocks += l.Profile.FactoryBadBlocks(blocks)
		}
	}
	if shape.Blocks > pagemap.MaxPages/l.PagesPerBlock {
		return geometry, 0, fmt.Errorf("size: %d bytes and their spare need more than 2^32 pages of %d bytes", l.Size, l.PageSize)
	}
	return shape, capacity, shape.Validate()
}

func (l *Layout) fillDefaults() {
	l.Spare = cmp.Or(l.Spare, DefaultSpare)
	if l.Classes == nil {
		l.Classes = DefaultClasses()
	}
	if l.Size > largePageAbove {
		l.PageSize = cmp.Or(l.PageSize, largePage)
	}
	l.PageSize = cmp.Or(l.PageSize, smallPage)
	// At least 256 blocks, so that those open for each class are a small share. They
	// stay small enough for an object to fill by itself, until their table grows large.
	pages := uint64(max(l.Size/int64(l.PageSize), 0))
	perBlock := min(max(1<<bits.Len64(pages>>9), 4), 64)
	perBlock = min(max(1<<bits.Len64(pages>>15), perBlock), 256)
	l.PagesPerBlock = cmp.Or(l.PagesPerBlock, perBlock)
}

func blocksFor(pages, perBlock int) int { return (pages + perBlock - 1) / perBlock }

// reserveOf gives how many free blocks the host may not take. Two let garbage
// collection outlive a failed block; the rest make journal commits rarer.
func reserveOf(blocks int) int { return min(max(blocks/64, 2), 128) }
