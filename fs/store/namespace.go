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

// Records visits the committed records in key order.
func (s *Store) Records(visit func(key string, value []byte) error) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.leave()
	return s.index.Each(recordTable, func(name, value []byte) error { return visit(string(name), slices.Clone(value)) })
}
