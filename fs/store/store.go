package store

import (
	"cmp"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"ebbfs/fs/store/internal/folder"
	"ebbfs/fs/store/internal/index"
	"ebbfs/policy"
)

// upkeepInterval is how late, in real time, an expiry can be noticed.
const upkeepInterval = 200 * time.Millisecond

// Store is an open cache. It is safe for concurrent use, apart from [Store.Simulate].
//
// Locks are taken in the order File.mu, timeMu, commitMu, File.writeMu, mu.
type Store struct {
	config Config
	log    *slog.Logger
	folder *folder.Folder
	index  *index.Index
	flash  *flash
	clock  clock
	policy string

	// timeMu lets one goroutine at a time move the device's clock or rewrite
	// data, so that nothing lapses between its expiry and its renewal.
	timeMu   sync.Mutex
	commitMu sync.Mutex

	// mu guards what follows, and is never held across I/O.
	mu         sync.Mutex
	ledger     *policy.Cache
	files      map[FileID]*File
	objects    map[policy.ID]*Object
	watched    map[*audience]struct{}
	nextSerial serial
	pruneAt    int
	changes    changes
	// garbageBytes have left the ledger but not yet flash.
	garbageBytes Bytes
	renewals     []renewal
	prefetches   []Prefetch
	vanished     []vanishing
	// arrivals are the new files, as views that have yet to be recorded.
	arrivals   []View
	onVanish   func(FileID, Reason)
	onPrefetch func(Prefetch)
	views      int64
	missed     int64
	evictions  int64
	expiries   int64
	// horizon is the time that the device has reached, or is on its way to.
	horizon Time
	// wornOut stops admissions, which would only evict what can still be read.
	wornOut bool
	// simulationErr is the first write that failed under Simulate.
	simulationErr error

	// noticeMu makes callbacks come one at a time and in order.
	noticeMu sync.Mutex
	// wakeNotices tells the upkeep that callbacks are waiting.
	wakeNotices chan struct{}
	// wakeCommits asks for a commit ahead of the timer.
	wakeCommits chan struct{}

	hitBytes, missBytes atomic.Int64
	trouble             rareLog

	// closeMu is shared by each operation that does I/O, so that Close can wait for them.
	closeMu  sync.RWMutex
	closed   bool
	stop     chan struct{}
	stopOnce sync.Once
	workers  sync.WaitGroup
}

// Dir is the absolute path of the cache folder.
func (s *Store) Dir() string {
	if s.folder == nil {
		return ""
	}
	return s.folder.Path
}

// enter admits an operation, which must then call leave.
func (s *Store) enter() error {
	s.closeMu.RLock()
	if s.closed {
		s.closeMu.RUnlock()
		return ErrClosed
	}
	return nil
}

func (s *Store) leave() { s.closeMu.RUnlock() }

// stopping reports whether Close has been called, which may still be waiting.
func (s *Store) stopping() bool {
	select {
	case <-s.stop:
		return true
	default:
		return false
	}
}

// every runs work in the background until Close: at each interval, and when woken.
func (s *Store) every(interval time.Duration, wake <-chan struct{}, work func()) {
	s.workers.Go(func() {
		for s.wait(interval, wake) {
			work()
		}
	})
}

// wait lets a worker sleep until it is woken or the time is up. It reports false after Close.
func (s *Store) wait(longest time.Duration, wake <-chan struct{}) bool {
	select {
	case <-s.stop:
		return false
	case <-time.After(longest):
	case <-wake:
	}
	return true
}

func (s *Store) startUpkeep() {
	s.every(upkeepInterval, nil, s.catchUp)
	s.every(upkeepInterval, s.wakeNotices, func() {
		s.sweepViews(false)
		s.deliverNotices()
	})
	s.workers.Go(s.keepCommitting)
}

// Close saves everything and releases the folder. Later calls on the store,
// its files and its objects give [ErrClosed].
func (s *Store) Close() error {
	s.stopOnce.Do(func() { close(s.stop) })
	s.closeMu.Lock()
	wasClosed := s.closed
	s.closed = true
	s.closeMu.Unlock()
	if wasClosed {
		return nil
	}
	s.workers.Wait()
	var err error
	if s.folder != nil {
		s.sweepViews(true)
		s.noteHistory()
		err = s.commit(true)
	}
	// A full disk fails every step; the first says it all.
	return cmp.Or(err, s.release())
}

func (s *Store) release() (err error) {
	if s.flash != nil {
		err = s.flash.close()
	}
	if s.index != nil {
		err = errors.Join(err, s.index.Close())
	}
	if s.folder != nil {
		err = errors.Join(err, s.folder.Close())
	}
	return err
}

// rareLog keeps a fault that strikes every read from flooding the log.
type rareLog struct {
	mu   sync.Mutex
	last map[string]time.Time
}

func (r *rareLog) report(log *slog.Logger, message string, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.last[message]) < time.Minute {
		return
	}
	if r.last == nil {
		r.last = map[string]time.Time{}
	}
	r.last[message] = time.Now()
	log.Warn(message, "cause", err)
}
