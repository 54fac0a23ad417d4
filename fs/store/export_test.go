package store

import (
	"errors"
	"path/filepath"

	"ebbfs/fs/store/internal/index"
)

// WithoutCommits runs do while the background work stands still.
func WithoutCommits(s *Store, do func() error) error {
	s.timeMu.Lock()
	defer s.timeMu.Unlock()
	s.commitMu.Lock()
	defer s.commitMu.Unlock()
	return do()
}

// Backdate makes a closed cache look as if it was closed that much earlier.
func Backdate(dir string, by Duration) error {
	names, err := index.Open(filepath.Join(dir, "index.db"), false)
	if err != nil {
		return err
	}
	held, err := readContents(names)
	held.state.real = held.state.real.Add(-by)
	return errors.Join(err, names.Commit(index.Batch{stateKey: held.state.encode()}), names.Close())
}
