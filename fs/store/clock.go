package store

import (
	"errors"
	"sync"
	"time"

	"ebbfs/fs/store/internal/viewing"
	"ebbfs/policy"
)

const (
	// endOfTime keeps sums of times and retentions far from overflow.
	endOfTime = Time(100_000_000 * policy.Year)
	// longestStep lets Close end a long jump of the clock.
	longestStep = policy.Year
	// longestLead is how far the saved clock may be ahead of the refreshes.
	longestLead = 30 * policy.Day
)

// clock is the emulated time: a reading, and the real time since, scaled.
type clock struct {
	// mu guards the rest.
	mu      sync.Mutex
	reading Time
	readAt  time.Time
	scale   float64
	jumps   int64
}

func (c *clock) start(at Time, scale float64) {
	c.reading, c.readAt, c.scale = at, time.Now(), scale
}

func (c *clock) now() Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	passed := time.Since(c.readAt).Seconds() * c.scale * float64(policy.Second)
	return Time(min(float64(c.reading)+passed, float64(endOfTime)))
}

func (c *clock) jump(by Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reading = min(c.reading.Add(by), endOfTime)
	c.jumps++
}

func (c *clock) moment() viewing.Moment {
	c.mu.Lock()
	defer c.mu.Unlock()
	return viewing.Moment{Real: time.Now(), Jumps: c.jumps}
}

// realNow is a variable so that tests can open a cache at another date.
var realNow = func() Time { return Time(time.Now().UnixMilli()) }

// Now is the emulated time.
func (s *Store) Now() Time { return s.clock.now() }

// AdvanceClock ages the cache as if it had stayed on for that long: data
// expires, is renewed or is refreshed at the times that it would have been.
// The callbacks for that have run when it returns.
func (s *Store) AdvanceClock(by Duration) error {
	if by < 0 {
		return errors.New("the clock cannot go back")
	}
	if err := s.enter(); err != nil {
		return err
	}
	s.clock.jump(by)
	s.catchUp()
	s.mu.Lock()
	s.changes.clockMoved = true
	s.mu.Unlock()
	s.leave()
	s.deliverNotices()
	if s.stopping() {
		return ErrClosed
	}
	return nil
}

// savedTime leaves out the rest of a jump that is under way: after a restart it
// would count as time without power, in which nothing is refreshed. It runs under mu.
func (s *Store) savedTime() Time { return min(s.clock.now(), s.ledger.Now().Add(longestLead)) }

func (s *Store) catchUp() {
	s.timeMu.Lock()
	defer s.timeMu.Unlock()
	s.advance(s.clock.now())
}

// catchUpIfIdle spares a reader from waiting for another goroutine's rewrites.
func (s *Store) catchUpIfIdle() {
	if s.timeMu.TryLock() {
		defer s.timeMu.Unlock()
		s.advance(s.clock.now())
	}
}

// advance moves the device and the ledger to now in step, event by event. The
// device goes first, so a page is never older on flash than in the ledger. The
// caller holds timeMu.
func (s *Store) advance(now Time) {
	for {
		s.mu.Lock()
		at := min(now, s.ledger.NextEvent())
		if s.folder != nil && s.ledger.Used() > 0 {
			at = min(at, s.ledger.Now().Add(longestStep))
		}
		s.horizon = at
		s.mu.Unlock()
		if err := s.flash.advance(at); err != nil {
			s.trouble.report(s.log, "cannot refresh data that has to stay", err)
		}
		s.mu.Lock()
		s.ledger.Advance(at)
		s.mu.Unlock()
		_ = s.runRenewals() // It logs a failure, and time moves on regardless.
		if at == now || s.stopping() {
			return
		}
	}
}

// overrule changes the ledger at the present time and carries out the rewrites
// that this calls for. change runs under mu.
func (s *Store) overrule(change func() error) error {
	s.timeMu.Lock()
	defer s.timeMu.Unlock()
	s.advance(s.clock.now())
	s.mu.Lock()
	err := change()
	s.mu.Unlock()
	return errors.Join(err, s.runRenewals())
}

// enterAndOverrule is overrule for a call from outside the package.
func (s *Store) enterAndOverrule(change func() error) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.leave()
	return s.overrule(change)
}
