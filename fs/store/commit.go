package store

import (
	"maps"
	"time"

	"ebbfs/fs/store/internal/index"
)

const (
	// commitInterval and historyInterval bound what a crash loses of the work that nobody synced.
	commitInterval  = 5 * time.Second
	historyInterval = time.Minute
	// Where saving is quick it is done sooner: the rest after it is this many times what it took.
	commitRest  = 20
	historyRest = 200
)

// changes is what the next commit has to write.
type changes struct {
	files   map[FileID]*File
	objects map[string]*Object
	records index.Batch
	// garbage is the removed files whose pages wait for the commit.
	garbage    []*File
	clockMoved bool
	// learnt says that the policy's history has changed since it was last noted.
	learnt bool
}

func newChanges() changes {
	return changes{files: map[FileID]*File{}, objects: map[string]*Object{}, records: index.Batch{}}
}

func (c *changes) empty() bool {
	return len(c.files)+len(c.objects)+len(c.records)+len(c.garbage) == 0 && !c.clockMoved
}

// Sync makes every earlier write and update durable, apart from a file whose
// last bytes flash refuses. That is for [Handle.Sync] and [Handle.Flush] to report.
func (s *Store) Sync() error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.leave()
	return s.commit(true)
}

// commitSoon spares a file that was just written or fetched the wait for the timer.
func (s *Store) commitSoon() { nudge(s.wakeCommits) }

// keepCommitting commits in the background until Close.
func (s *Store) keepCommitting() {
	var historyDue time.Time
	for rest := time.Duration(0); s.wait(rest, nil) && s.wait(commitInterval-rest, s.wakeCommits); {
		if start := time.Now(); start.After(historyDue) {
			s.noteHistory()
			historyDue = start.Add(min(historyInterval, historyRest*time.Since(start)))
		}
		start := time.Now()
		if err := s.commit(true); err != nil {
			s.trouble.report(s.log, "cannot save the cache's state", err)
		}
		rest = min(commitInterval, commitRest*time.Since(start))
	}
}

// noteHistory puts what the policy has learnt into the next commit.
func (s *Store) noteHistory() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changes.clockMoved = s.changes.clockMoved || s.config.TimeScale != 1
	if !s.changes.learnt {
		return
	}
	history, err := s.ledger.History()
	if err != nil {
		s.log.Error("the policy's history will not survive a restart", "cause", err)
		return
	}
	s.changes.learnt = false
	s.changes.records[historyKey] = historyRecord{s.policy, history}.encode()
}

// commit writes the changes. Overwrites change nothing in the index, so only
// syncData makes them durable when there is nothing else to write.
func (s *Store) commit(syncData bool) error {
	s.commitMu.Lock()
	defer s.commitMu.Unlock()
	s.mu.Lock()
	if s.changes.empty() {
		s.mu.Unlock()
		if syncData {
			return s.flash.sync()
		}
		return nil
	}
	taken := s.changes
	s.changes = newChanges()
	s.changes.learnt = taken.learnt
	batch := s.snapshot(taken)
	s.mu.Unlock()

	// A file whose last bytes cannot be written keeps its earlier record, and holds no other up.
	unflushed := map[*File]error{}
	for _, f := range taken.files {
		if err := f.flush(); err != nil && batch[fileKey(f.id)] != nil {
			delete(batch, fileKey(f.id))
			unflushed[f] = err
			s.trouble.report(s.log, "cannot save the end of a file", err)
		}
	}
	err := s.flash.sync()
	if err == nil {
		err = s.index.Commit(batch)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		s.changes.putBack(taken)
		return err
	}
	for _, f := range taken.files {
		if f.unsaved = unflushed[f]; f.unsaved != nil {
			f.changed()
		}
	}
	for _, f := range taken.garbage {
		s.flash.trim(f.serial(), wholeFile)
		s.garbageBytes -= s.flash.bytesIn(f.pages)
	}
	return nil
}

// snapshot encodes the changes as they stand. It runs under mu.
func (s *Store) snapshot(taken changes) index.Batch {
	batch := maps.Clone(taken.records)
	batch[stateKey] = stateRecord{s.nextSerial, s.savedTime(), realNow()}.encode()
	for id, f := range taken.files {
		batch[fileKey(id)] = nil
		if !f.Gone() && !f.unlinked {
			f.indexed = true
			batch[fileKey(id)] = f.record().encode()
		}
	}
	for path := range taken.objects {
		batch[objectKey(path)] = nil
		if o := s.objects[idOf(path)]; o != nil && o.path == path && o.kept() {
			batch[objectKey(path)] = o.record().encode()
		}
	}
	return batch
}

// putBack keeps the changes of a commit that failed, behind any made since.
func (c *changes) putBack(taken changes) {
	maps.Copy(c.files, taken.files)
	maps.Copy(c.objects, taken.objects)
	maps.Copy(taken.records, c.records)
	c.records = taken.records
	c.garbage = append(c.garbage, taken.garbage...)
	c.clockMoved = true
}
