package pagemap

import "ebbfs/nand"

const (
	leafShift  = 6
	leafPages  = 1 << leafShift
	slabLeaves = 256
	maxLeaves  = 1 << (32 - leafShift)
)

// entry is unmapped, lost, or a physical page plus firstPage.
type entry uint32

const (
	unmapped entry = iota
	lost
	firstPage
)

func entryOf(page nand.Page) entry { return entry(page) + firstPage }
func (e entry) page() nand.Page    { return nand.Page(e - firstPage) }

type leafID uint32

// slot names one entry: a leafID, then the place in that leaf.
type slot uint32

type leaf struct {
	key     uint64 // the first logical page, shifted by leafShift
	mask    uint64 // the entries that are not unmapped
	entries [leafPages]entry
}

// span gives the places of the leaf that fall within logical pages [from, to).
func (l *leaf) span(from, to uint64) (first, end int) {
	start := l.key << leafShift
	return int(max(from, start) - start), int(min(to, start+leafPages) - start)
}

func maskOf(first, end int) uint64 { return ^uint64(0) >> (leafPages - (end - first)) << first }

// Leaves sit in slabs without pointers, which the collector need not scan.
func (m *Map) leaf(id leafID) *leaf { return &m.slabs[id/slabLeaves][id%slabLeaves] }

func (m *Map) entry(s slot) *entry { return &m.leaf(leafID(s >> leafShift)).entries[s%leafPages] }

// leafFor finds or adds the leaf of a logical page.
func (m *Map) leafFor(lpn uint64) leafID {
	key := lpn >> leafShift
	n, at, found := m.index.seek(key)
	if found {
		return m.index.nodes[n].leaves[at]
	}
	if len(m.idle) == 0 {
		for i := range slabLeaves {
			m.idle = append(m.idle, leafID((len(m.slabs)+1)*slabLeaves-1-i))
		}
		m.slabs = append(m.slabs, new([slabLeaves]leaf))
	}
	id := m.idle[len(m.idle)-1]
	m.idle = m.idle[:len(m.idle)-1]
	m.leaf(id).key = key
	m.index.insert(n, at, key, id)
	return id
}

// nextLeaf gives the first leaf that overlaps logical pages [from, to), or nil.
func (m *Map) nextLeaf(from, to uint64) (*leaf, leafID) {
	if from >= to {
		return nil, 0
	}
	id, found := m.index.ceiling(from >> leafShift)
	if !found || m.leaf(id).key<<leafShift >= to {
		return nil, 0
	}
	return m.leaf(id), id
}

func (l *leaf) end() uint64 { return (l.key + 1) << leafShift }
