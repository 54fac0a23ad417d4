package store_test

import (
	"errors"
	"slices"
	"testing"

	"ebbfs/fs/store"
	"ebbfs/policy"
)

func TestOpenAndPinnedFilesOutliveEvictionAndTime(t *testing.T) {
	s := open(t, store.Config{Size: 2 * mib, Policy: "lru:retention=3d"})
	var vanished []store.FileID
	s.OnVanish(func(id store.FileID, _ store.Reason) { vanished = append(vanished, id) })
	plain, opened, pinned := put(t, s, noise(1, 300*kib)), put(t, s, noise(2, 300*kib)), put(t, s, noise(3, 300*kib))
	h, err := opened.Open(0)
	must(t, err)
	defer h.Close()
	must(t, pinned.Pin())
	for i := range 20 {
		put(t, s, noise(uint64(i), 300*kib))
	}
	must(t, s.AdvanceClock(10*policy.Year))

	holds(t, opened, noise(2, 300*kib))
	holds(t, pinned, noise(3, 300*kib))
	if _, err := content(plain); !errors.Is(err, store.ErrGone) || !slices.Contains(vanished, plain.ID()) {
		t.Errorf("the plain file: %v, reported gone: %v", err, vanished)
	}
	if len(s.Files()) != 2 || len(vanished) != 21 {
		t.Errorf("%d files stayed and %d vanished, want 2 and 21", len(s.Files()), len(vanished))
	}
	if info := pinned.Info(); !info.Pinned || info.Class != 3*policy.Year || info.Expires != 0 {
		t.Errorf("the pinned file: %+v", info)
	}
	if s.Wear().RefreshWriteBytes == 0 {
		t.Error("ten years passed without a refresh")
	}
}

func TestARecordingHasTheWriteAndTheReadOfASparseFile(t *testing.T) {
	var views []store.View
	s := open(t, store.Config{Size: 4 * mib, Record: func(v store.View) { views = append(views, v) }})
	f := s.Create()
	must(t, write(f, []byte{1}, mib-1))
	holds(t, f, append(make([]byte, mib-1), 1))
	must(t, s.Close())
	if len(views) != 2 || slices.ContainsFunc(views, func(v store.View) bool { return v.Size != mib || v.Span.Len() != mib }) {
		t.Errorf("%+v", views)
	}
}

func TestNoEvictRefusesWritesAndKeepsFiles(t *testing.T) {
	s := open(t, store.Config{Size: mib, NoEvict: true})
	first := put(t, s, noise(1, 700*kib))
	if err := write(s.Create(), noise(2, 700*kib), 0); !errors.Is(err, store.ErrNoSpace) {
		t.Fatalf("writing past the capacity: %v", err)
	}
	must(t, s.AdvanceClock(20*policy.Year))
	holds(t, first, noise(1, 700*kib))

	must(t, s.Sync())
	s.Update(func(tx store.Tx) { tx.Remove(first) })
	holds(t, put(t, s, noise(3, mib)), noise(3, mib))
}

func TestAllocatePromisesSpace(t *testing.T) {
	s := open(t, store.Config{Size: mib, NoEvict: true})
	f := s.Create()
	must(t, f.Allocate(store.Span{End: 768 * kib}, false))
	if err := write(s.Create(), noise(1, 512*kib), 0); !errors.Is(err, store.ErrNoSpace) {
		t.Fatalf("writing into promised space: %v", err)
	}
	if written := s.Wear().HostWriteBytes; written != 0 {
		t.Errorf("allocating wrote %d bytes", written)
	}
	must(t, write(f, noise(2, 768*kib), 0))
	holds(t, f, noise(2, 768*kib))
}

func TestSmallAppendsProgramEachPageOnce(t *testing.T) {
	s, data := open(t, store.Config{Size: mib}), noise(1, 40*kib)
	f := s.Create()
	h, err := f.Open(0)
	must(t, err)
	must(t, store.WithoutCommits(s, func() error {
		for at := 0; at < len(data) && err == nil; at += 128 {
			_, err = h.WriteAt(data[at:at+128], store.Bytes(at))
		}
		return errors.Join(err, h.Close())
	}))
	holds(t, f, data)
	if written := s.Wear().HostWriteBytes; written != 40*kib {
		t.Errorf("40 KiB of appends wrote %d bytes", written)
	}
}

func TestAWritersRetentionCostsNoRewrite(t *testing.T) {
	s := open(t, store.Config{Size: mib, Policy: "lru"})
	f := s.Create()
	must(t, f.SetRetention(5*policy.Day))
	must(t, write(f, noise(1, 64*kib), 0))
	must(t, s.AdvanceClock(4*policy.Day))
	if info := f.Info(); info.Retention != 5*policy.Day || info.Class != policy.Week || s.Wear().HostWriteBytes != 64*kib {
		t.Errorf("%+v after %d bytes", info, s.Wear().HostWriteBytes)
	}
	must(t, s.AdvanceClock(2*policy.Day))
	if !f.Gone() {
		t.Error("the file outlived its retention")
	}
}

func TestAnEditRestartsAnOldFilesRetention(t *testing.T) {
	s, data := open(t, store.Config{Size: mib, Policy: "lru:retention=3d"}), noise(1, 64*kib)
	f := put(t, s, data)
	must(t, s.AdvanceClock(70*policy.Hour))
	must(t, write(f, data[:10], 0))
	must(t, s.AdvanceClock(70*policy.Hour))
	holds(t, f, data)
}

func TestACrashKeepsRecordsAndFilesInStep(t *testing.T) {
	config := store.Config{Size: mib, Policy: "lru"}
	s := open(t, config)
	old := put(t, s, noise(1, 400*kib))
	s.Update(func(tx store.Tx) { tx.Put("name", []byte{byte(old.ID())}) })
	must(t, s.Sync())
	for seed := range uint64(6) {
		replacement := put(t, s, noise(seed+2, 400*kib))
		s.Update(func(tx store.Tx) {
			tx.Put("name", []byte{byte(replacement.ID())})
			tx.Remove(old)
		})
		old = replacement

		config.Dir = crashed(t, s)
		after, names := open(t, config), 0
		must(t, after.Records(func(_ string, id []byte) error {
			names++
			holds(t, after.File(store.FileID(id[0])), noise(uint64(id[0]), 400*kib))
			return nil
		}))
		if names != 1 {
			t.Fatalf("%d names after the crash", names)
		}
	}
}

func TestAFlippedByteInAFileIsAnError(t *testing.T) {
	config, data := store.Config{Dir: t.TempDir(), Size: mib}, noise(1, 64*kib)
	s := open(t, config)
	id := put(t, s, data).ID()
	must(t, s.Close())
	flip(t, config.Dir, data[5000:5100])
	if store.Check(config.Dir) == nil {
		t.Error("the check passed")
	}
	s = open(t, config)
	for range 2 {
		if _, err := content(s.File(id)); err == nil {
			t.Error("the read succeeded")
		}
	}
}

func TestAClosedStoreRefusesCalls(t *testing.T) {
	s := open(t, store.Config{Size: mib})
	f := put(t, s, noise(1, kib))
	must(t, s.Close())
	_, readErr := content(f)
	for _, err := range []error{readErr, write(f, []byte{1}, 0), f.Truncate(0), f.Pin(), s.Sync(), s.AdvanceClock(1)} {
		if !errors.Is(err, store.ErrClosed) {
			t.Errorf("got %v", err)
		}
	}
}
