package store

import "testing"

// WithoutCommits runs do while the background work stands still.
func WithoutCommits(s *Store, do func() error) error {
	s.timeMu.Lock()
	defer s.timeMu.Unlock()
	s.commitMu.Lock()
	defer s.commitMu.Unlock()
	return do()
}

// SetDate stops the real clock at a time. No store may be open, now or when the test ends.
func SetDate(t *testing.T, at Time) {
	running := realNow
	realNow = func() Time { return at }
	t.Cleanup(func() { realNow = running })
}
