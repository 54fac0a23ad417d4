package viewing

import (
	"maps"
	"math/bits"
	"slices"
)

// chunkSet is a sparse bitmap, so that a read at the end of a huge file stays cheap.
type chunkSet map[int64]uint64

// add reports whether the chunk is new.
func (s *chunkSet) add(chunk int64) bool {
	word, bit := chunk/64, uint64(1)<<(chunk%64)
	if (*s)[word]&bit != 0 {
		return false
	}
	if *s == nil {
		*s = chunkSet{}
	}
	(*s)[word] |= bit
	return true
}

func (s chunkSet) len() int { return s.shared(s) }

func (s chunkSet) shared(other chunkSet) (count int) {
	for word, set := range other {
		count += bits.OnesCount64(set & s[word])
	}
	return count
}

func (s chunkSet) list() (chunks []int64) {
	for _, word := range slices.Sorted(maps.Keys(s)) {
		for set := s[word]; set != 0; set &= set - 1 {
			chunks = append(chunks, word*64+int64(bits.TrailingZeros64(set)))
		}
	}
	return chunks
}
