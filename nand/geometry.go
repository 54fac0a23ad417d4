package nand

import (
	"fmt"
	"math"

	"ebbfs/nand/internal/image"
)

// Block numbers a block, from 0.
type Block uint32

// Page numbers a physical page, from 0 across all blocks.
type Page uint32

// SpareSize is the number of bytes that a user can store beside each page.
const SpareSize = image.UserSpareSize

const (
	maxPageSize      = 64 << 10
	maxPagesPerBlock = 1 << 16
	maxBlocks        = 1 << 24
)

// Geometry is the shape of a device.
type Geometry struct {
	PageSize      int // in bytes: a multiple of 4 KiB, up to 64 KiB
	PagesPerBlock int // up to 65,536
	Blocks        int // up to 2^24, bad ones included
}

// Validate refuses an impossible geometry, and names the field.
func (g Geometry) Validate() error {
	switch {
	case g.PageSize < image.SectorSize || g.PageSize > maxPageSize || g.PageSize%image.SectorSize != 0:
		return fmt.Errorf("page size is %d: it must be a multiple of %d, up to %d", g.PageSize, image.SectorSize, maxPageSize)
	case g.PagesPerBlock < 1 || g.PagesPerBlock > maxPagesPerBlock:
		return fmt.Errorf("pages per block is %d: it must be from 1 to %d", g.PagesPerBlock, maxPagesPerBlock)
	case g.Blocks < 1 || g.Blocks > maxBlocks:
		return fmt.Errorf("blocks is %d: it must be from 1 to %d", g.Blocks, maxBlocks)
	case int64(g.Blocks)*int64(g.PagesPerBlock) > math.MaxUint32:
		return fmt.Errorf("blocks is %d: at %d pages per block that is 2^32 pages or more", g.Blocks, g.PagesPerBlock)
	}
	return nil
}

// Pages returns the number of pages in the device.
func (g Geometry) Pages() int { return g.Blocks * g.PagesPerBlock }

// FirstPage returns the first page of a block.
func (g Geometry) FirstPage(b Block) Page { return Page(b) * Page(g.PagesPerBlock) }

// BlockOf returns the block that holds a page.
func (g Geometry) BlockOf(p Page) Block { return Block(p / Page(g.PagesPerBlock)) }

// ImageSize returns the disk space that an image takes once every page has been written.
func ImageSize(g Geometry) int64 { return image.Layout(g).Size() }
