package medium

import (
	"maps"
	"os"
	"slices"
	"sync"
)

// sectorSize is the unit in which a crash keeps or loses writes.
const sectorSize = 4096

type sector [sectorSize]byte

// Memory is a medium in memory. Bytes never written read as zeros.
type Memory struct {
	mu      sync.RWMutex      // guards the rest
	sectors map[int64]*sector // nil after a crash
	synced  map[int64]*sector // what the sectors written since held at the last Sync
	unused  []*sector
}

var _ Medium = (*Memory)(nil)

// NewMemory returns an empty medium.
func NewMemory() *Memory {
	return &Memory{sectors: map[int64]*sector{}, synced: map[int64]*sector{}}
}

// ReadAt implements Medium.
func (m *Memory) ReadAt(p []byte, offset int64) (int, error) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if m.sectors == nil {
		return 0, os.ErrClosed
	}
	for rest := p; len(rest) > 0; {
		n := min(len(rest), int(sectorSize-offset%sectorSize))
		if s := m.sectors[offset/sectorSize]; s != nil {
			copy(rest, s[offset%sectorSize:])
		} else {
			clear(rest[:n])
		}
		rest, offset = rest[n:], offset+int64(n)
	}
	return len(p), nil
}

// WriteAt implements Medium.
func (m *Memory) WriteAt(p []byte, offset int64) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sectors == nil {
		return 0, os.ErrClosed
	}
	for rest := p; len(rest) > 0; {
		n := copy(m.writable(offset / sectorSize)[offset%sectorSize:], rest)
		rest, offset = rest[n:], offset+int64(n)
	}
	return len(p), nil
}

func (m *Memory) writable(index int64) *sector {
	old := m.sectors[index]
	if _, written := m.synced[index]; written {
		return old
	}
	var s *sector
	if last := len(m.unused) - 1; last >= 0 && old != nil {
		s, m.unused = m.unused[last], m.unused[:last]
	} else {
		s = new(sector)
	}
	if old != nil {
		*s = *old
	}
	m.synced[index], m.sectors[index] = old, s
	return s
}

// Payload implements Medium.
func (m *Memory) Payload() Region { return m }

// Sync implements Medium.
func (m *Memory) Sync() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sectors == nil {
		return os.ErrClosed
	}
	for _, old := range m.synced {
		if old != nil {
			m.unused = append(m.unused, old)
		}
	}
	clear(m.synced)
	return nil
}

// Close implements Medium. The contents stay, for Crash.
func (m *Memory) Close() error { return nil }

// Crash moves the contents to a new medium. It asks survives about each sector
// written since the last Sync, in order of offset.
func (m *Memory) Crash(survives func() bool) (*Memory, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sectors == nil {
		return nil, os.ErrClosed
	}
	for _, index := range slices.Sorted(maps.Keys(m.synced)) {
		if !survives() {
			m.sectors[index] = m.synced[index]
		}
	}
	next := &Memory{sectors: m.sectors, synced: map[int64]*sector{}, unused: m.unused}
	m.sectors, m.synced, m.unused = nil, nil, nil
	return next, nil
}
