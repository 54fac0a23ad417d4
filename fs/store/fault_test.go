package store_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"ebbfs/fs/store"
	"ebbfs/nand"
	"ebbfs/policy"
)

var errOriginAway = errors.New("the origin is away")

// failing serves a video's chunks before from, and no others.
type failing struct {
	*video
	from store.Chunk
}

func (f failing) Chunk(ctx context.Context, chunk store.Chunk) ([]byte, func(), error) {
	if chunk >= f.from {
		return nil, nil, errOriginAway
	}
	return f.video.Chunk(ctx, chunk)
}

func TestAnOriginThatIsAwayEvictsNothing(t *testing.T) {
	s, kept, other := open(t, originConfig(mib, "lru")), newVideo("kept", 1, mib), newVideo("other", 2, mib)
	kept.play(t, s)
	away := failing{other, 0}
	r := other.in(s).Open(away, 0)
	defer r.Close()
	_, readErr := r.ReadAt(t.Context(), make([]byte, mib), 0)
	for _, err := range []error{readErr, other.in(s).Warm(t.Context(), away, mib), other.in(s).Pin(t.Context(), away)} {
		if !errors.Is(err, errOriginAway) {
			t.Errorf("got %v", err)
		}
	}
	if !kept.play(t, s) {
		t.Error("a video gave way to bytes that never came")
	}
}

func TestAPinThatFailsHalfWayIsUndone(t *testing.T) {
	s, v := open(t, originConfig(4*mib, "lru")), newVideo("a", 1, mib)
	if err := v.in(s).Pin(t.Context(), failing{v, 2}); !errors.Is(err, errOriginAway) || v.in(s).Info().Pinned {
		t.Errorf("got %v and %+v", err, v.in(s).Info())
	}
	if used := s.Status().Used; used != 512*kib {
		t.Errorf("the status counts %d bytes, but two chunks came", used)
	}
}

func TestWhatCannotFitIsRefusedBeforeAnythingIsEvicted(t *testing.T) {
	for _, spec := range []string{"ebb", "chunk-lru"} {
		s := open(t, originConfig(4*mib, spec))
		pinned, kept, large := newVideo("pinned", 1, 2*mib), newVideo("kept", 2, mib), newVideo("large", 3, 3*mib)
		must(t, pinned.in(s).Pin(t.Context(), pinned))
		kept.play(t, s)
		if err := large.in(s).Warm(t.Context(), large, 3*mib); !errors.Is(err, store.ErrNoSpace) || !kept.play(t, s) {
			t.Errorf("%s: warming gave %v and left %+v", spec, err, kept.in(s).Info())
		}
	}
}

func TestWhatIsCachedCanBePinnedInAFullCache(t *testing.T) {
	config, v := originConfig(mib, "lru"), newVideo("a", 1, mib)
	config.NoEvict = true
	s := open(t, config)
	v.play(t, s)
	must(t, v.in(s).Pin(t.Context(), v))
}

func TestAWornOutDeviceKeepsWhatItHas(t *testing.T) {
	config := originConfig(mib, "lru")
	var err error
	config.Profile, err = nand.ParseProfile([]byte("base='mlc'\nleakage.reference_wear=0.5"))
	must(t, err)
	s, data := open(t, config), noise(1, 256*kib)
	for i := 0; i < 4 || (&video{path: fmt.Sprint(i - 1), data: data}).in(s).Has(0); i++ {
		(&video{path: fmt.Sprint(i), data: data}).play(t, s)
	}
	before := s.Status().Used
	for i := range 8 {
		(&video{path: fmt.Sprint("late", i), data: data}).play(t, s)
	}
	var cached store.Bytes
	for _, o := range s.Objects() {
		cached += o.Info().CachedBytes()
	}
	if cached == 0 || cached != before {
		t.Errorf("%d bytes are cached; there were %d when the device died", cached, before)
	}
}

func TestAFileThatWaitsForACommitIsWrittenOnce(t *testing.T) {
	s := open(t, store.Config{Size: mib, Policy: "lru"})
	for i := range 3 {
		put(t, s, noise(uint64(i), mib))
		must(t, s.Sync())
	}
	if writes := s.Status().Writes; writes != 3 {
		t.Errorf("three files count as %d writes", writes)
	}
}

func TestAFileBegunDuringAClockJumpKeepsItsBytes(t *testing.T) {
	s := open(t, store.Config{Size: 8 * mib, Policy: "lru:retention=3d"})
	// Refreshing this makes the jump take a while.
	must(t, put(t, s, noise(1, mib)).Pin())
	var jump sync.WaitGroup
	done, data := make(chan struct{}), noise(2, 4*kib)
	jump.Go(func() {
		defer close(done)
		if err := s.AdvanceClock(30 * policy.Year); err != nil {
			t.Error(err)
		}
	})
	var files []*store.File
	for jumping := true; jumping && len(files) < 200; {
		f := s.Create()
		h, err := f.Open(0)
		must(t, err)
		defer h.Close()
		_, err = h.WriteAt(data, 0)
		must(t, err)
		files = append(files, f)
		select {
		case <-done:
			jumping = false
		case <-time.After(time.Millisecond):
		}
	}
	jump.Wait()
	for _, f := range files {
		holds(t, f, data)
	}
}

func TestACrashSoonAfterAPlayLeavesTheCacheWarm(t *testing.T) {
	config, v := originConfig(4*mib, "lru:admit=2"), newVideo("a", 1, mib)
	s := open(t, config)
	v.play(t, s)
	v.play(t, s)
	// The timer would commit after five seconds.
	for deadline := time.Now().Add(4 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		config.Dir = crashed(t, s)
		if after := open(t, config); v.in(after).Info().Share() == 1 && after.Wear().HostWriteBytes == mib {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal("the play is not committed")
		}
	}
}

func TestAJumpThatIsCutShortLosesNothing(t *testing.T) {
	config, data := store.Config{Size: mib, NoEvict: true}, noise(1, 256*kib)
	s := open(t, config)
	id := put(t, s, data).ID()
	jumped := make(chan error)
	go func() { jumped <- s.AdvanceClock(100_000 * policy.Year) }()
	for s.Wear().RefreshWriteBytes == 0 {
		time.Sleep(time.Millisecond)
	}
	holds(t, reopen(t, s, config).File(id), data)
	if err := <-jumped; !errors.Is(err, store.ErrClosed) {
		t.Errorf("the jump gave %v", err)
	}
}
