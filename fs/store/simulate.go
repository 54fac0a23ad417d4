package store

import (
	"errors"

	"ebbfs/policy"
)

// Simulate serves one request of a trace on a store without a folder, and
// returns how many of its bytes were cached. The requests set the clock. After
// [ErrWornOut] the figures stand as they were when the device died.
func (s *Store) Simulate(r *policy.Request) (hit Bytes, err error) {
	if s.folder != nil {
		return 0, errors.New("only a store without a folder can simulate")
	}
	if s.simulationErr == nil {
		s.advance(r.At)
		hit = s.ledger.Request(r)
	}
	return hit, s.simulationErr
}

// Traffic returns the ledger's counters, which are exact under [Store.Simulate].
func (s *Store) Traffic() policy.Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ledger.Stats()
}

// simulatedDecisions carries out the ledger's decisions at once, since a
// device without payload does no I/O. An entry's slot serves as its serial.
type simulatedDecisions struct{ *Store }

var _ policy.Listener = simulatedDecisions{}

func (s simulatedDecisions) Stored(e *policy.Entry, span Span, _ bool) {
	s.note(s.flash.write(serial(e.Slot), span, nil, e.Expires, s.ledger.Now()))
}

func (s simulatedDecisions) Renewed(e *policy.Entry) {
	s.note(s.flash.rewrite(serial(e.Slot), e.Span, e.Expires, s.ledger.Now()))
}

func (s simulatedDecisions) Dropped(e *policy.Entry, why Reason) {
	s.countDeparture(why)
	s.flash.trim(serial(e.Slot), e.Span)
}

func (s simulatedDecisions) note(err error) {
	if s.simulationErr == nil {
		s.simulationErr = err
	}
}
