package policy

import (
	"errors"
	"slices"
	"testing"
)

func TestCapacityAndCounters(t *testing.T) {
	r := newRig(t, Config{Capacity: 250})
	r.playWhole(1, 2, 1, 3)
	r.expect("stored 1:0-100, stored 2:0-100, evicted 2, stored 3:0-100")
	want := Stats{Requests: 4, Hits: 1, RequestBytes: 400, HitBytes: 100, Writes: 3, WriteBytes: 300, OriginBytes: 300, Damage: 3}
	if r.Stats() != want || r.Used() != 200 || r.Free() != 50 || r.Filling() {
		t.Errorf("got %+v with %d used", r.Stats(), r.Used())
	}
	r.Request(&Request{Object: 4, Size: 251, Span: Span{0, 251}})
	r.play(5, 0, 0)
	r.retention = 0
	r.playWhole(6)
	r.expect("")
	if _, err := New(Config{}, nil, nil); err == nil {
		t.Error("a cache with no capacity was made")
	}
}

func TestCountingObjectsIgnoresSizes(t *testing.T) {
	r := newRig(t, Config{Capacity: 2 * ObjectSpace, CountObjects: true})
	r.Request(&Request{Object: 1, Size: 1 << 40, Span: Span{0, 1 << 40}})
	r.play(2, 0, 33)
	r.play(2, 33, 100)
	if r.Used() != 2*ObjectSpace || r.Find(1, 0) == NoSlot {
		t.Errorf("two objects take %d", r.Used())
	}
}

func TestEntriesExpireInOrder(t *testing.T) {
	r := newRig(t, Config{Capacity: 1000})
	for object, retention := range []Duration{3 * Day, Day, 2 * Day, Hour, 2*Day + 1} {
		r.retention = retention
		r.playWhole(ID(object))
	}
	r.log = nil
	r.wait(Day - 1)
	r.expect("expired 3")
	r.wait(1)
	r.expect("expired 1")
	r.wait(Year)
	r.expect("expired 2, expired 4, expired 0")
}

func TestRenewalIsAWrite(t *testing.T) {
	r := newRig(t, Config{Capacity: 1000})
	r.renewal = 3 * Day
	r.play(1, 0, 40)
	r.wait(5 * Day)
	r.expect("stored 1:0-40, renewed 1 for 3d, renewed 1 for 3d")
	if s := r.Stats(); s.Writes != 3 || s.WriteBytes != 120 || s.Damage != 7 || s.OriginBytes != 40 {
		t.Errorf("got %+v", s)
	}
}

func TestAFixedRetentionOverrulesThePolicy(t *testing.T) {
	r := newRig(t, Config{Capacity: 1000, Retention: Week})
	r.renewal = Hour
	r.playWhole(1)
	r.wait(Week)
	r.expect("stored 1:0-100, renewed 1 for 7d")
}

func TestAnEntryHoldsWhatWasRead(t *testing.T) {
	r := newRig(t, Config{Capacity: 1000, Grain: 10, Page: 5})
	r.play(1, 25, 38)
	r.play(1, 70, 80)
	if held := r.EntryAt(1, 100, 0).Held(); !slices.Equal(held, []Span{{20, 40}, {70, 80}}) || r.Used() != 30 {
		t.Errorf("it holds %v in %d", held, r.Used())
	}
	if first, second := r.play(1, 0, 100), r.play(1, 0, 100); first != 30 || second != 100 {
		t.Errorf("hit %d bytes, then %d", first, second)
	}
	r.expect("stored 1:20-40, stored 1:70-80, stored 1:0-20, stored 1:40-70, stored 1:80-100")
	r.whole = true
	r.play(2, 0, 10)
	r.expect("fetched 2:0-100")
	if s := r.Stats(); s.Hits != 1 || s.Writes != 2 || s.WriteBytes != 200 || s.OriginBytes != 20+10+70+100 {
		t.Errorf("got %+v", s)
	}
}

func TestPartsWrittenInOneViewAreOneWrite(t *testing.T) {
	r := newRig(t, Config{Capacity: 1000, Grain: 10})
	r.parts = 4
	view := View{Object: 1, Size: 100}
	r.Begin(&view)
	for _, span := range []Span{{0, 10}, {10, 40}, {90, 100}} {
		r.Read(&view, span)
	}
	r.expect("stored 1:0-10, stored 1:10-30, stored 1:30-40, stored 1:90-100")
	if r.Parts(100) != 4 || r.Stats().Writes != 1 || r.views != 1 || r.hits != 0 {
		t.Errorf("%d parts, %d views, %d hits, %+v", r.Parts(100), r.views, r.hits, r.Stats())
	}
}

func TestAProbeUsesOnlyFreeSpace(t *testing.T) {
	r := newRig(t, Config{Capacity: 110})
	r.playWhole(1)
	r.Probe(2, 100, Span{0, 10})
	r.Probe(3, 100, Span{0, 10})
	r.Probe(1, 100, Span{0, 10})
	r.expect("stored 1:0-100, stored 2:0-10")
	if r.views != 1 || r.hits != 0 {
		t.Errorf("the policy saw %d views and %d hits", r.views, r.hits)
	}
}

func TestPrefetchCountsAsOriginTraffic(t *testing.T) {
	r := newRig(t, Config{Capacity: 100})
	r.playWhole(1)
	if !r.Prefetch(r.Part(2, 100, 0), Week) || r.Prefetch(r.Part(3, 101, 0), Week) {
		t.Error("only what fits is prefetched")
	}
	r.expect("stored 1:0-100, evicted 1, fetched 2:0-100")
	if s := r.Stats(); s.OriginBytes != 200 || s.Writes != 2 || s.Damage != 8 {
		t.Errorf("got %+v", s)
	}
}

func TestPinnedObjectsStay(t *testing.T) {
	r := newRig(t, Config{Capacity: 200})
	r.playWhole(1)
	r.Pin(1, 100)
	r.playWhole(2, 3)
	r.wait(10 * Year)
	r.expect("stored 1:0-100, renewed 1 for 0s, stored 2:0-100, evicted 2, stored 3:0-100, expired 3")
	r.Pin(4, 100)
	if err := r.Warm(4, 100, Span{0, 100}); err != nil {
		t.Error(err)
	}
	if err := r.Warm(5, 100, Span{0, 1}); !errors.Is(err, ErrNoRoom) {
		t.Errorf("warming a cache full of pins gives %v", err)
	}
	r.Unpin(1, 100)
	r.Retain(1, 100, Hour)
	r.wait(Hour)
	r.Remove(4, 100)
	r.expect("stored 4:0-100, renewed 1 for 1h, expired 1, deleted 4")
	if r.Pinned(4) || r.Used() != 0 {
		t.Errorf("pinned %v, used %d", r.Pinned(4), r.Used())
	}
}

func TestOpenFilesStay(t *testing.T) {
	r := newRig(t, Config{Capacity: 200, Local: true})
	put := func(file ID, size Bytes) error { _, err := r.Put(file, size); return err }
	r.Open(1)
	r.Open(1)
	if err := errors.Join(put(1, 100), put(2, 100), put(3, 100)); err != nil {
		t.Fatal(err)
	}
	r.expect("evicted 2")
	r.Close(1)
	r.wait(3 * Day)
	r.expect("renewed 1 for 2d, expired 3, renewed 1 for 4d")
	if err := put(4, 101); !errors.Is(err, ErrNoRoom) {
		t.Errorf("got %v", err)
	}
	r.Close(1)
	if err := errors.Join(put(4, 101), put(4, 20)); err != nil || r.Used() != 20 {
		t.Errorf("got %v with %d used", err, r.Used())
	}
	r.expect("evicted 1")
}

func TestNoEvictKeepsEverything(t *testing.T) {
	r := newRig(t, Config{Capacity: 100, NoEvict: true})
	r.playWhole(1, 2)
	r.wait(100 * Year)
	r.expect("stored 1:0-100")
}

func TestTicksThinOutInSilence(t *testing.T) {
	r := newRig(t, Config{Capacity: 100})
	r.tickEvery = Hour
	r.playWhole(1)
	r.wait(2 * Hour)
	if !slices.Equal(r.ticks, []Time{0, Time(Hour), Time(2 * Hour)}) {
		t.Errorf("ticks at %v", r.ticks)
	}
	r.wait(1000 * Year)
	r.playWhole(1)
	if count := len(r.ticks); count > 100 || r.ticks[count-1] != r.Now() || r.NextEvent() > r.Now().Add(Hour) {
		t.Errorf("%d ticks, the last at %d of %d", count, r.ticks[count-1], r.Now())
	}
	if r.Advance(0); r.Now() == 0 {
		t.Error("time went back")
	}
}

func TestRestore(t *testing.T) {
	r := newRig(t, Config{Capacity: 260})
	r.Pin(4, 100)
	r.Restore(1000, []Saved{
		{Object: 1, ObjectSize: 100, Span: Span{50, 100}, Expires: 9000, LastUse: 900},
		{Object: 1, ObjectSize: 100, Span: Span{0, 10}, Expires: 5000, LastUse: 100},
		{Object: 2, ObjectSize: 100, Span: Span{0, 100}, Expires: 9000, LastUse: 500},
		{Object: 3, ObjectSize: 100, Span: Span{0, 100}, Expires: 1000},
		{Object: 4, ObjectSize: 100, Span: Span{0, 100}, Expires: Never},
	})
	r.expect("expired 3")
	if held := r.EntryAt(1, 100, 0).Held(); !slices.Equal(held, []Span{{0, 10}, {50, 100}}) || r.Used() != 260 || r.Evictable() != 160 {
		t.Errorf("it holds %v; %d used, %d evictable", held, r.Used(), r.Evictable())
	}
	r.playWhole(5)
	r.Advance(5000)
	r.expect("evicted 2, stored 5:0-100, expired 1")
}

func TestHistorySurvives(t *testing.T) {
	before, after := newRig(t, Config{Capacity: 100}), newRig(t, Config{Capacity: 100})
	before.history = []byte("learnt")
	before.playWhole(1)
	saved, err := before.History()
	if err != nil {
		t.Fatal(err)
	}
	if after.LoadHistory(saved[:len(saved)/2]) == nil {
		t.Error("half a history was loaded")
	}
	if err := after.LoadHistory(saved); err != nil || string(after.history) != "learnt" || after.Filling() {
		t.Errorf("got %q, %v; filling %v", after.history, err, after.Filling())
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]Duration{
		"0": 0, "250ms": 250, "90s": 90 * Second, " 12H ": 12 * Hour, "2w": 14 * Day, "1.5y": Year * 3 / 2, "1d12h": 36 * Hour,
		"3mo": 90 * Day, "3 months": 90 * Day, "1 day 12 hours": 36 * Hour, "5min": 5 * Minute,
	} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("%q gives %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "5", "-1d", "1x", "d", "1d5", "1e3s", "1000001y"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q gives %d", text, got)
		}
	}
	for d, want := range map[Duration]string{250: "0.25s", 90 * Second: "1.5m", 30 * Day: "30d", -Year: "-1y"} {
		if d.String() != want {
			t.Errorf("%d is written %s, want %s", d, d, want)
		}
	}
}
