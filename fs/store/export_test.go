package store

// WithoutCommits runs do while the background work stands still.
func WithoutCommits(s *Store, do func() error) error {
	s.timeMu.Lock()
	defer s.timeMu.Unlock()
	s.commitMu.Lock()
	defer s.commitMu.Unlock()
	return do()
}
