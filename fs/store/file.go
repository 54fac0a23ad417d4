package store

import (
	"maps"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"ebbfs/policy"
)

// FileID names a file for good. It is never zero and never used again.
type FileID uint64

// File is the content of a file in a cache directory. It has an entry in the
// ledger only while it takes space, so an empty file is never evicted.
type File struct {
	store    *Store
	id       FileID
	audience audience

	// mu is shared by reads and writes, and exclusive to whatever removes bytes.
	mu sync.RWMutex
	// writeMu admits one writer at a time, and guards tail.
	writeMu sync.Mutex
	tail    tail

	// These change under Store.mu and are read without it.
	size      atomic.Int64
	allocated atomic.Int64
	gone      atomic.Bool
	// damaged says that pages were lost, so a hole cannot be trusted to be one.
	damaged atomic.Bool

	// Store.mu guards the rest.
	// pages counts what has been written; booked adds the writes under way.
	pages, booked pageCount
	// reserved is what Allocate has promised.
	reserved pageCount
	pinned   bool
	// retention is the writer's own wish, or zero.
	retention Duration
	// expires is what new writes must last until; onFlash is what all the pages do last for.
	expires Time
	onFlash term
	handles int
	// arrived is when the file first took space, until that is recorded.
	arrived Time
	// unlinked files live on until they are closed.
	unlinked bool
	// indexed says that a commit has named the file.
	indexed bool
	// unsaved is why the latest commit had to leave the file out.
	unsaved error
}

// Create makes an empty file.
func (s *Store) Create() *File {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.addFile(FileID(s.newSerial()))
	s.changes.files[f.id] = f
	return f
}

func (s *Store) addFile(id FileID) *File {
	f := &File{store: s, id: id}
	f.audience.name = "file-" + strconv.FormatUint(uint64(id), 10)
	f.tail.page.Store(noPage)
	s.files[id] = f
	return f
}

// File returns a file, or nil if it is gone.
func (s *Store) File(id FileID) *File {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.files[id]
}

// Files lists the files in no particular order.
func (s *Store) Files() []*File {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.files))
}

// ID names the file.
func (f *File) ID() FileID { return f.id }

// Size is the file's length. It never waits.
func (f *File) Size() Bytes { return Bytes(f.size.Load()) }

// Allocated is the space that the file takes. It never waits.
func (f *File) Allocated() Bytes { return Bytes(f.allocated.Load()) }

// Gone reports whether the file was evicted, expired or removed. It never waits.
func (f *File) Gone() bool { return f.gone.Load() }

func (f *File) serial() serial    { return serial(f.id) }
func (f *File) object() policy.ID { return policy.ID(f.id) }

// entry is nil while the file takes no space. It runs under Store.mu.
func (f *File) entry() *policy.Entry { return f.store.ledger.EntryAt(f.object(), 0, 0) }

// lastsUntil is what a write must last until. A file that is begun while the
// clock jumps cannot be renewed before the jump is over. It runs under Store.mu.
func (f *File) lastsUntil() Time { return max(f.expires, f.store.horizon) }

// changed puts the file into the next commit. It runs under Store.mu.
func (f *File) changed() { f.store.changes.files[f.id] = f }

// book sets the file's space in the ledger, evicting others as needed. It runs under Store.mu.
func (f *File) book(pages, reserved pageCount) error {
	s := f.store
	if f.Gone() {
		return ErrGone
	}
	space := s.flash.bytesIn(max(pages, reserved))
	switch isNew := f.entry() == nil; {
	case space == 0:
		s.ledger.Remove(f.object(), 0)
	case isNew:
		if err := f.enterLedger(space); err != nil {
			return err
		}
	case space != f.Allocated():
		if _, err := s.ledger.Put(f.object(), space); err != nil {
			return ErrNoSpace
		}
	}
	f.booked, f.reserved = pages, reserved
	f.allocated.Store(int64(space))
	f.changed()
	return nil
}

func (f *File) enterLedger(space Bytes) error {
	s := f.store
	if f.pinned {
		s.ledger.Pin(f.object(), 0)
	}
	e, err := s.ledger.Put(f.object(), space)
	if err != nil {
		return ErrNoSpace
	}
	if f.retention > 0 {
		s.ledger.Retain(f.object(), 0, f.retention)
	}
	f.expires, f.onFlash = e.Expires, termOf(e)
	s.changes.learnt = true
	if s.config.Record != nil {
		f.arrived = s.ledger.Now()
	}
	return nil
}

// vanish ends a file that the ledger has dropped. It runs under Store.mu.
func (f *File) vanish(why Reason) {
	f.discard()
	f.store.vanished = append(f.store.vanished, vanishing{f.id, why})
	f.store.wake()
}

// remove ends a file that nobody has open. It runs under Store.mu.
func (f *File) remove() {
	if !f.Gone() {
		f.store.ledger.Remove(f.object(), 0)
		f.discard()
	}
}

func (f *File) discard() {
	s := f.store
	f.gone.Store(true)
	f.allocated.Store(0)
	delete(s.files, f.id)
	if !f.indexed {
		delete(s.changes.files, f.id)
		s.flash.trim(f.serial(), wholeFile)
		return
	}
	f.changed()
	s.changes.garbage = append(s.changes.garbage, f)
	s.garbageBytes += s.flash.bytesIn(f.pages)
}

// hold keeps the file from vanishing until letGo.
func (f *File) hold() error {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	if f.Gone() {
		return ErrGone
	}
	f.handles++
	f.store.ledger.Open(f.object())
	return nil
}

func (f *File) letGo() {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	f.store.ledger.Close(f.object())
	if f.handles--; f.handles > 0 {
		return
	}
	// To the policy, writing a file is its first view.
	if size := f.Size(); f.arrived != 0 && size > 0 {
		f.store.arrivals = append(f.store.arrivals, View{At: f.arrived, Name: f.audience.name, Size: size, Span: Span{End: size}})
		f.arrived = 0
	}
	if f.unlinked {
		f.remove()
	}
}
