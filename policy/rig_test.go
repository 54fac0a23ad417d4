package policy

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// scripted is an LRU policy with every optional side, whose answers a test sets.
type scripted struct {
	retention, renewal, tickEvery Duration
	whole                         bool
	parts                         int

	order       []Slot
	space       Space
	views, hits int
	ticks       []Time
	history     []byte
}

func (s *scripted) View(*View)            { s.views++ }
func (s *scripted) Admit(*Part) Decision  { return Decision{s.retention, s.whole} }
func (s *scripted) Victim(*Part) Slot     { return s.order[0] }
func (s *scripted) Reached(*Part)         {}
func (s *scripted) Renew(*Entry) Duration { return s.renewal }

func (s *scripted) Resized(_ *Entry, delta Space) { s.space += delta }
func (s *scripted) Cut(size Bytes) Cut            { return Cut{s.parts, size / Bytes(max(1, s.parts))} }

func (s *scripted) Inserted(e *Entry) { s.order, s.space = append(s.order, e.Slot), s.space+e.Space }

func (s *scripted) Removed(e *Entry, _ Reason) {
	at := slices.Index(s.order, e.Slot)
	s.order, s.space = slices.Delete(s.order, at, at+1), s.space-e.Space
}

func (s *scripted) Hit(e *Entry) {
	s.hits++
	s.Removed(e, Spared)
	s.Inserted(e)
}

func (s *scripted) Tick(now Time) Time {
	if s.tickEvery == 0 {
		return Never
	}
	s.ticks = append(s.ticks, now)
	return now.Add(s.tickEvery)
}

func (s *scripted) MarshalBinary() ([]byte, error) { return s.history, nil }

func (s *scripted) UnmarshalBinary(data []byte) error {
	s.history = data
	return nil
}

// rig is a cache with its policy, and a log of what its listener is told.
type rig struct {
	*Cache
	*scripted
	t   *testing.T
	log []string
}

func newRig(t *testing.T, config Config) *rig {
	r := &rig{scripted: &scripted{retention: Day}, t: t}
	if config.Listener == nil {
		config.Listener = logger{r}
	}
	var err error
	if r.Cache, err = New(config, nil, func(*Cache) (Policy, error) { return r.scripted, nil }); err != nil {
		t.Fatal(err)
	}
	r.Advance(0)
	return r
}

type logger struct{ *rig }

func (l logger) Stored(e *Entry, span Span, ahead bool) {
	verb := map[bool]string{false: "stored", true: "fetched"}[ahead]
	l.log = append(l.log, fmt.Sprintf("%s %d:%d-%d", verb, e.Object, span.Start, span.End))
}

func (l logger) Renewed(e *Entry) {
	l.log = append(l.log, fmt.Sprintf("renewed %d for %s", e.Object, e.Retention()))
}

func (l logger) Dropped(e *Entry, why Reason) {
	l.log = append(l.log, fmt.Sprintf("%s %d", why, e.Object))
}

// expect checks the log since the last call.
func (r *rig) expect(want string) {
	r.t.Helper()
	if got := strings.Join(r.log, ", "); got != want {
		r.t.Errorf("got  %s\nwant %s", got, want)
	}
	r.log = nil
}

// play views a span of an object of 100 bytes.
func (r *rig) play(object ID, start, end Bytes) Bytes {
	return r.Request(&Request{At: r.Now(), Object: object, Size: 100, Span: Span{start, end}})
}

func (r *rig) playWhole(objects ...ID) {
	for _, object := range objects {
		r.play(object, 0, 100)
	}
}

func (r *rig) wait(d Duration) { r.Advance(r.Now().Add(d)) }
