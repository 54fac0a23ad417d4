package image

import (
	"bytes"
	"testing"
)

func TestEveryOneByteErrorHasItsOwnSyndrome(t *testing.T) {
	sizes := []int{entrySize, stateSize}
	for sectors := 1; sectors <= 16; sectors++ {
		sizes = append(sizes, Layout{PageSize: sectors * SectorSize}.SpareSize())
	}
	for _, size := range sizes {
		if got := len(flipsFor(size)); got != size*255 {
			t.Errorf("records of %d bytes: %d syndromes for %d errors", size, got, size*255)
		}
	}
}

func TestRecordInTheWrongPlaceIsDamaged(t *testing.T) {
	record := bytes.Repeat([]byte{7}, entrySize)
	seal(record, 1)
	for _, index := range []uint32{0, 2, 257, 1 << 20} {
		if got := unseal(bytes.Clone(record), index); got != Damaged {
			t.Errorf("at index %d its condition is %d", index, got)
		}
	}
}
