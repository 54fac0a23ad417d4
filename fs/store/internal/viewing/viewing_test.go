package viewing

import (
	"testing"
	"time"

	"ebbfs/policy"
)

const (
	kib  = 1 << 10
	mib  = 1 << 20
	size = 64 * mib
)

// player reads through a tracker in the kernel's steps.
type player struct {
	Tracker
	now Moment
}

// open reads the spans, given as pairs of start and end, through one handle.
func (p *player) open(bounds ...policy.Bytes) {
	var cursor Cursor
	for i := 0; i < len(bounds); i += 2 {
		for at := bounds[i]; at < bounds[i+1]; at += 128 * kib {
			p.Read(&cursor, policy.Span{Start: at, End: min(at+128*kib, bounds[i+1])}, size, p.now)
		}
	}
	p.Close(&cursor)
}

func TestCountsViews(t *testing.T) {
	for name, c := range map[string]struct {
		views int
		play  func(p *player)
	}{
		"one play":                         {1, func(p *player) { p.open(0, size) }},
		"two plays":                        {2, func(p *player) { p.open(0, size); p.open(0, size) }},
		"a second viewer who leaves early": {2, func(p *player) { p.open(0, size); p.open(0, 2*mib) }},
		"header and index probes": {0, func(p *player) {
			for range 50 {
				p.open(0, 128*kib, size-64*kib, size)
			}
		}},
		"a probe, then the play": {1, func(p *player) { p.open(0, 128*kib); p.open(0, size) }},
		"seeks in one handle":    {1, func(p *player) { p.open(0, 4*mib, 30*mib, 40*mib, 2*mib, 9*mib) }},
		"a reopen for each small piece": {1, func(p *player) {
			for at := policy.Bytes(0); at < size; at += 64 * kib {
				p.open(at, at+64*kib)
			}
		}},
		"a reopen and the header for each seek": {1, func(p *player) {
			for at := policy.Bytes(0); at < size; at += 8 * mib {
				p.open(0, 64*kib, at, at+3*mib)
			}
		}},
		"resuming after an hour": {2, func(p *player) {
			p.open(0, 8*mib)
			p.now.Real = p.now.Real.Add(time.Hour)
			p.open(8*mib, size)
		}},
		"resuming after a clock jump": {2, func(p *player) { p.open(0, 8*mib); p.now.Jumps++; p.open(8*mib, size) }},
		"more viewers than idle sessions": {100, func(p *player) {
			for range 100 {
				p.open(0, 2*mib)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			p := &player{now: Moment{Real: time.Unix(0, 0)}}
			c.play(p)
			if len(p.sessions) > mostIdleSessions {
				t.Errorf("%d sessions are kept", len(p.sessions))
			}
			if views, active := p.Sweep(p.now, true); len(views) != c.views || active {
				t.Errorf("%d views, want %d", len(views), c.views)
			}
		})
	}
}

func TestInterleavedViewersAreEachAView(t *testing.T) {
	var tracker Tracker
	var cursors [3]Cursor
	reached := map[*Session]int{}
	for at := policy.Bytes(0); at < 4*mib; at += 128 * kib {
		for i := range cursors {
			if step := tracker.Read(&cursors[i], policy.Span{Start: at, End: at + 128*kib}, size, Moment{}); step.IsView {
				reached[step.Session] += len(step.Reached)
			}
		}
	}
	for _, chunks := range reached {
		if chunks != int(4*mib/Chunk) {
			t.Errorf("a view reached %d chunks", chunks)
		}
	}
	if len(reached) != len(cursors) {
		t.Errorf("%d views", len(reached))
	}
}
