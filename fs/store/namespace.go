package store

import (
	"slices"

	"ebbfs/fs/store/internal/index"
)

// Tx changes the caller's own records, which the store keeps without reading
// them. It is valid only inside [Store.Update].
type Tx struct{ store *Store }

// Update applies changes that a crash keeps all or none of. It works in memory
// and never waits for I/O; the next commit makes them durable. change must not
// call the store other than through tx.
func (s *Store) Update(change func(tx Tx)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(Tx{s})
}

// Put sets a record. The key is from 1 to 32,768 bytes long.
func (tx Tx) Put(key string, value []byte) {
	tx.store.changes.records[index.Key{Table: recordTable, Name: key}] = append([]byte{}, value...)
}

// Delete removes a record.
func (tx Tx) Delete(key string) {
	tx.store.changes.records[index.Key{Table: recordTable, Name: key}] = nil
}

// Remove deletes a file. Handles that are open keep working until they close.
func (tx Tx) Remove(f *File) {
	if f.Gone() {
		return
	}
	f.unlinked = true
	f.changed()
	if f.handles == 0 {
		f.remove()
	}
}

// Records visits the records in key order.
func (s *Store) Records(visit func(key string, value []byte) error) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.leave()
	// Committing only if it must, it lets a cache be read on a full disk.
	if s.hasNewRecords() {
		if err := s.commit(false); err != nil {
			return err
		}
	}
	return s.index.Each(recordTable, func(name, value []byte) error { return visit(string(name), slices.Clone(value)) })
}

func (s *Store) hasNewRecords() bool {
	s.commitMu.Lock()
	defer s.commitMu.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	for key := range s.changes.records {
		if key.Table == recordTable {
			return true
		}
	}
	return false
}
