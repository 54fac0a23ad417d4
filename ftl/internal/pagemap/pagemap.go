package pagemap

import (
	"math/bits"

	"ebbfs/nand"
)

// MaxPages is the most physical pages that an entry can name.
const MaxPages = 1<<32 - 1 - int(firstPage)

// Map is the page map. Logical pages are below 2^63.
type Map struct {
	index   index
	slabs   []*[slabLeaves]leaf
	idle    []leafID
	reverse []slot
	mapped  int
	release func(first nand.Page, count int)
}

// New makes an empty map for a device of so many pages. It calls release with
// each run of physical pages that Set, Clear or Lose leaves dead.
func New(pages int, release func(first nand.Page, count int)) *Map {
	return &Map{
		index:   index{floors: []uint64{0}, nodes: []node{{}}},
		reverse: make([]slot, pages),
		release: release,
	}
}

// Mapped counts the logical pages that are live or lost.
func (m *Map) Mapped() int { return m.mapped }

// HasRoom reports whether enough leaves can be named to map count more pages in a row.
func (m *Map) HasRoom(count int) bool {
	return len(m.slabs)*slabLeaves-len(m.idle)+count/leafPages+2 <= maxLeaves
}

// Set points count logical pages at consecutive physical pages.
func (m *Map) Set(lpn uint64, count int, page nand.Page) {
	for to := lpn + uint64(count); lpn < to; {
		entries, first := m.claim(lpn, to)
		reverse, next := m.reverse[page:][:len(entries)], entryOf(page)
		for i := range entries {
			entries[i], reverse[i] = next+entry(i), first+slot(i)
		}
		lpn, page = lpn+uint64(len(entries)), page+nand.Page(len(entries))
	}
}

// Lose marks count logical pages as lost.
func (m *Map) Lose(lpn uint64, count int) {
	for to := lpn + uint64(count); lpn < to; {
		entries, _ := m.claim(lpn, to)
		for i := range entries {
			entries[i] = lost
		}
		lpn += uint64(len(entries))
	}
}

// claim readies the entries of [from, to) that lie in from's leaf to be assigned.
func (m *Map) claim(from, to uint64) ([]entry, slot) {
	id := m.leafFor(from)
	l := m.leaf(id)
	first, end := l.span(from, to)
	mask := maskOf(first, end)
	if l.mask&mask != 0 {
		m.releaseAll(l.entries[first:end])
	}
	m.mapped += bits.OnesCount64(mask &^ l.mask)
	l.mask |= mask
	return l.entries[first:end], slot(id)<<leafShift + slot(first)
}

// Clear unmaps count logical pages and returns how many were mapped.
func (m *Map) Clear(lpn uint64, count int) (cleared int) {
	to := lpn + uint64(count)
	for l, id := m.nextLeaf(lpn, to); l != nil; l, id = m.nextLeaf(l.end(), to) {
		first, end := l.span(lpn, to)
		mask := maskOf(first, end)
		m.releaseAll(l.entries[first:end])
		clear(l.entries[first:end])
		cleared += bits.OnesCount64(l.mask & mask)
		if l.mask &^= mask; l.mask == 0 {
			m.index.remove(l.key)
			m.idle = append(m.idle, id)
		}
	}
	m.mapped -= cleared
	return cleared
}

func (m *Map) releaseAll(entries []entry) {
	for len(entries) > 0 {
		count := 1
		if entries[0] >= firstPage {
			count = ascending(entries, entries[0])
			m.release(entries[0].page(), count)
		}
		entries = entries[count:]
	}
}

// ascending counts the leading entries that run first, first+1 and so on.
func ascending(entries []entry, first entry) int {
	for i, e := range entries {
		if e != first+entry(i) {
			return i
		}
	}
	return len(entries)
}

// Owner gives the logical page that a physical page holds, if it is live.
func (m *Map) Owner(page nand.Page) (lpn uint64, live bool) {
	s := m.reverse[page]
	if len(m.slabs) == 0 || *m.entry(s) != entryOf(page) {
		return 0, false
	}
	return m.leaf(leafID(s>>leafShift)).key<<leafShift + uint64(s%leafPages), true
}

// Move points the owners of count pages at their copies, up to the first page
// that is no longer live. It returns how many it moved, and does not call release.
func (m *Map) Move(from, to nand.Page, count int) int {
	for i, s := range m.reverse[from:][:count] {
		e := m.entry(s)
		if *e != entryOf(from+nand.Page(i)) {
			return i
		}
		*e, m.reverse[to+nand.Page(i)] = entryOf(to+nand.Page(i)), s
	}
	return count
}

// Count gives how many of count logical pages are mapped.
func (m *Map) Count(lpn uint64, count int) (mapped int) {
	to := lpn + uint64(count)
	for l, _ := m.nextLeaf(lpn, to); l != nil; l, _ = m.nextLeaf(l.end(), to) {
		mapped += bits.OnesCount64(l.mask & maskOf(l.span(lpn, to)))
	}
	return mapped
}
