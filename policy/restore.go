package policy

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"
)

// Saved is a run of bytes that was held before a restart.
type Saved struct {
	Object                    ID
	ObjectSize                Bytes
	Span                      Span
	Written, Expires, LastUse Time
	Hits                      uint32
}

// Restore fills a new cache with what storage holds. The runs must not
// overlap, and may have been cut by another policy. Pins are set before it. A
// run whose time is up is dropped, and the listener told.
func (c *Cache) Restore(now Time, runs []Saved) {
	c.now = now
	for _, run := range runs {
		cut := c.cut(run.ObjectSize)
		for index := cut.indexAt(run.Span.Start); index <= cut.indexAt(max(0, run.Span.End-1)); index++ {
			c.restorePart(c.partOf(run.Object, run.ObjectSize, cut, index), run)
		}
	}
	order := make([]*Entry, c.entries.count)
	for slot := range c.entries.count {
		order[slot] = c.entries.at(slot)
	}
	slices.SortStableFunc(order, func(a, b *Entry) int { return cmp.Compare(a.LastUse, b.LastUse) })
	for _, e := range order {
		switch {
		case c.config.NoEvict || c.Pinned(e.Object):
			if e.Expires != Never {
				c.renew(e, Never)
			}
		case e.Expires == Never:
			e.Written, e.Expires = now, c.forcedExpiry(&e.Part)
			c.enlist(e)
		case e.Expires <= now:
			c.drop(e, Expired)
		default:
			c.enlist(e)
		}
	}
	// A cache that has been used takes its periodic work up again without waiting for a view.
	if c.written = max(c.written, c.used); c.written > 0 && c.ticker != nil {
		c.schedule = tickSchedule{due: now, wanted: now, lastView: now, started: true}
	}
}

func (c *Cache) restorePart(part Part, run Saved) {
	span := run.Span.Intersect(part.Span)
	space := c.SpaceOf(part.ObjectSize, span)
	slot := c.Find(part.Object, part.Index)
	if slot == NoSlot {
		e := c.occupy(&part, span, space)
		e.Written, e.Expires, e.LastUse, e.Hits = run.Written, run.Expires, run.LastUse, run.Hits
		return
	}
	e := c.entries.at(slot)
	e.markHeld(span)
	c.resize(e, space)
	e.LastUse = max(e.LastUse, run.LastUse)
	if run.Expires < e.Expires {
		e.Written, e.Expires = run.Written, run.Expires
	}
}

// history is the saved form of what a cache has learnt.
type history struct {
	Written      Space
	Policy, Gate []byte
}

// History returns what the gate and the policy have learnt.
func (c *Cache) History() ([]byte, error) {
	saved := history{Written: c.written}
	var policyErr, gateErr error
	if historian, ok := c.policy.(Historian); ok {
		saved.Policy, policyErr = historian.MarshalBinary()
	}
	if historian, ok := c.gate.(Historian); ok {
		saved.Gate, gateErr = historian.MarshalBinary()
	}
	var out bytes.Buffer
	if err := errors.Join(policyErr, gateErr, gob.NewEncoder(&out).Encode(saved)); err != nil {
		return nil, fmt.Errorf("save the policy's history: %w", err)
	}
	return out.Bytes(), nil
}

// LoadHistory gives a new cache the History of one with the same policy.
func (c *Cache) LoadHistory(data []byte) error {
	var saved history
	err := gob.NewDecoder(bytes.NewReader(data)).Decode(&saved)
	if historian, ok := c.policy.(Historian); ok && err == nil && len(saved.Policy) > 0 {
		err = historian.UnmarshalBinary(saved.Policy)
	}
	if historian, ok := c.gate.(Historian); ok && err == nil && len(saved.Gate) > 0 {
		err = historian.UnmarshalBinary(saved.Gate)
	}
	if err != nil {
		return fmt.Errorf("load the policy's history: %w", err)
	}
	c.written = saved.Written
	return nil
}
