package policy

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

const modelObjects, modelSize = 6, 48

// shadow is storage as a listener would keep it: a flag for each byte.
type shadow struct {
	held  [modelObjects][modelSize]bool
	cache *rig
	fail  func(format string, args ...any)
}

func (s *shadow) Stored(e *Entry, span Span, _ bool) {
	for at := span.Start; at < span.End; at++ {
		if s.held[e.Object][at] {
			s.fail("byte %d of %d is stored twice", at, e.Object)
		}
		s.held[e.Object][at] = true
	}
}

func (s *shadow) Renewed(*Entry) {}

func (s *shadow) Dropped(e *Entry, why Reason) {
	if why == Expired && e.Expires != s.cache.Now() || why != Deleted && s.cache.Pinned(e.Object) {
		s.fail("%+v is %s at %d", e, why, s.cache.Now())
	}
	clear(s.held[e.Object][e.Span.Start:e.Span.End])
}

// check holds the ledger to the shadow, the policy and its own sums.
func (s *shadow) check() {
	r := s.cache
	var used, evictable Space
	for object := range ID(modelObjects) {
		var held [modelSize]bool
		for e := range r.Entries(object, modelSize) {
			var space Space
			for _, span := range e.Held() {
				space += r.SpaceOf(modelSize, span)
				for at := span.Start; at < span.End; at++ {
					held[at] = true
				}
			}
			if slices.Contains(r.order, e.Slot) {
				evictable += space
			}
			if used += space; space != e.Space || e.Expires <= r.Now() || e.Expires < r.NextEvent() || (e.Expires == Never) != r.Pinned(object) {
				s.fail("at %d, with the next event at %d, %+v holds a space of %d", r.Now(), r.NextEvent(), e, space)
			}
		}
		if held != s.held[object] {
			s.fail("object %d: the ledger has %v and storage %v", object, held, s.held[object])
		}
	}
	if used != r.Used() || used > r.Config().Capacity || evictable != r.Evictable() || evictable != r.space {
		s.fail("used %d against %d; evictable %d against %d, and %d by the policy", used, r.Used(), evictable, r.Evictable(), r.space)
	}
}

func TestTheLedgerAgreesWithStorage(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		s := &shadow{fail: rt.Fatalf}
		config := Config{Capacity: Space(rapid.IntRange(1, 200).Draw(rt, "capacity")), Listener: s}
		config.Grain = rapid.SampledFrom([]Bytes{1, 4, 10}).Draw(rt, "grain")
		if config.CountObjects = rapid.Bool().Draw(rt, "objects"); config.CountObjects {
			config.Capacity = config.Capacity * ObjectSpace / modelSize
		}
		r := newRig(t, config)
		s.cache, r.parts = r, rapid.IntRange(1, 5).Draw(rt, "parts")
		durations := rapid.SampledFrom([]Duration{0, Hour, 5 * Hour, Day})
		var object ID
		var span Span
		rt.Repeat(map[string]func(*rapid.T){
			"": func(rt *rapid.T) {
				s.check()
				object, span.Start = ID(rapid.IntRange(0, modelObjects-1).Draw(rt, "object")), Bytes(rapid.IntRange(0, modelSize).Draw(rt, "start"))
				span.End = Bytes(rapid.IntRange(int(span.Start), modelSize).Draw(rt, "end"))
				r.retention, r.renewal, r.whole = durations.Draw(rt, "retention"), durations.Draw(rt, "renewal"), rapid.Bool().Draw(rt, "whole")
			},
			"view": func(rt *rapid.T) {
				var had Bytes
				for _, held := range s.held[object][span.Start:span.End] {
					if held {
						had++
					}
				}
				// Writing an early part may evict a later one before it is read.
				if hit := r.Request(&Request{At: r.Now(), Object: object, Size: modelSize, Span: span}); hit > had || hit < had && r.parts == 1 {
					rt.Fatalf("hit %d bytes of the %d held", hit, had)
				}
			},
			"probe":    func(*rapid.T) { r.Probe(object, modelSize, span) },
			"prefetch": func(*rapid.T) { r.Prefetch(r.Part(object, modelSize, 0), Day) },
			"warm":     func(*rapid.T) { _ = r.Warm(object, modelSize, span) },
			"wait":     func(rt *rapid.T) { r.wait(durations.Draw(rt, "wait")) },
			"pin":      func(*rapid.T) { r.Pin(object, modelSize) },
			"unpin":    func(*rapid.T) { r.Unpin(object, modelSize) },
			"retain":   func(*rapid.T) { r.Retain(object, modelSize, 2*Hour) },
			"remove":   func(*rapid.T) { r.Remove(object, modelSize) },
		})
	})
}

func TestTheSlotIndexAgreesWithAMap(t *testing.T) {
	type key struct {
		object ID
		index  int32
	}
	random := rand.New(rand.NewPCG(1, 2))
	var entries entryTable
	index, want := slotIndex{cells: make([]indexCell, 16)}, map[key]*Entry{}
	for step := range 200_000 {
		// Objects that differ by the multiplier have parts with the same hash.
		k := key{ID(random.IntN(2+step/8)) * 0x9E3779B97F4A7C15, random.Int32N(3)}
		e := index.find(&entries, k.object, k.index)
		switch {
		case e != want[k]:
			t.Fatalf("step %d: %v gives %v, want %v", step, k, e, want[k])
		case e == nil:
			e = entries.take()
			e.Object, e.Index, want[k] = k.object, k.index, e
			index.add(e)
		default:
			index.remove(e)
			entries.release(e)
			delete(want, k)
		}
	}
}

// ring is the least that a policy can do: first in, first out, for objects of one size.
type ring struct {
	next, size Slot
}

func (*ring) View(*View)             {}
func (*ring) Hit(*Entry)             {}
func (*ring) Admit(*Part) Decision   { return Decision{Retention: Year} }
func (*ring) Inserted(*Entry)        {}
func (*ring) Removed(*Entry, Reason) {}

func (r *ring) Victim(*Part) Slot {
	r.next = (r.next + 1) % r.size
	return r.next
}

func BenchmarkRequest(b *testing.B) {
	const capacity = 10_000
	cache, err := New(Config{Capacity: capacity}, nil, func(*Cache) (Policy, error) { return &ring{size: capacity}, nil })
	if err != nil {
		b.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	request := Request{Size: 1, Span: Span{0, 1}}
	b.ReportAllocs()
	for b.Loop() {
		request.At, request.Object = request.At+1, ID(random.IntN(2*capacity))
		cache.Request(&request)
	}
}
