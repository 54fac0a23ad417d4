package trace

import (
	"math/bits"

	"github.com/cespare/xxhash/v2"
)

// key identifies an id by its text. A number in its shortest spelling is its
// own key, and any other text is hashed, so "007" is not "7".
type key uint64

// keyOf also reports whether the text was hashed.
func keyOf(text []byte) (k key, hashed bool) {
	if number, ok := wholeNumber(text); ok && (text[0] != '0' || len(text) == 1) {
		return key(number), false
	}
	return key(xxhash.Sum64(text)), true
}

// maxObjects keeps an object's number within 32 bits.
const maxObjects = 4_000_000_000

// numbering gives each key the next number from 1. It is an open-addressed
// table, which for millions of ids is several times faster than a map.
type numbering struct {
	cells []numberedKey
	shift int
	count uint32
}

// numberedKey holds its key in halves so as to take 12 bytes, not 16.
type numberedKey struct{ low, high, number uint32 }

func (n *numbering) cell(k key) *numberedKey {
	const goldenRatio = 0x9E3779B97F4A7C15
	for at := uint64(k^k>>32) * goldenRatio >> n.shift; ; at++ {
		cell := &n.cells[at&uint64(len(n.cells)-1)]
		if cell.low == uint32(k) && cell.high == uint32(k>>32) || cell.number == 0 {
			return cell
		}
	}
}

func (n *numbering) number(k key) uint32 {
	if int(n.count) >= len(n.cells)/4*3 {
		n.grow()
	}
	cell := n.cell(k)
	if cell.number == 0 {
		n.count++
		*cell = numberedKey{uint32(k), uint32(k >> 32), n.count}
	}
	return cell.number
}

func (n *numbering) grow() {
	old := n.cells
	n.cells = make([]numberedKey, max(1024, 2*len(old)))
	n.shift = 64 - bits.TrailingZeros(uint(len(n.cells)))
	for _, cell := range old {
		if cell.number != 0 {
			*n.cell(key(cell.high)<<32 | key(cell.low)) = cell
		}
	}
}
