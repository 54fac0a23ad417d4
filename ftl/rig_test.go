package ftl

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"

	"ebbfs/nand"
)

const (
	pageSize = 4096
	mib      = 1 << 20
	day      = nand.Time(nand.Day)
	// The default classes that tests name.
	threeDays, week, month, year, threeYears Class = 0, 1, 3, 6, 7
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rig is an FTL that can be crashed and restarted. It is checked when the test ends.
type rig struct {
	*FTL
	t      testing.TB
	config Config
}

func (r *rig) open(device *nand.Device) {
	r.t.Helper()
	var err error
	r.FTL, err = Open(device, r.config)
	ok(r.t, err)
}

func build(t testing.TB, l Layout, c Config, o nand.Options, create func(nand.Config) (*nand.Device, error)) *rig {
	t.Helper()
	if l.Profile == nil {
		l.Profile = must(nand.LoadProfile("mlc"))
	}
	geometry, capacity, err := Plan(l)
	ok(t, err)
	c.Capacity, c.Classes = capacity, l.Classes
	r := &rig{t: t, config: c}
	r.open(must(create(nand.Config{Geometry: geometry, Profile: l.Profile, Seed: 1, Options: o})))
	t.Cleanup(func() {
		if !r.closed {
			ok(t, r.Check())
			r.Close()
		}
		r.device.Close()
	})
	return r
}

// simulated has no payload and no journal.
func simulated(t testing.TB, l Layout, gc GC) *rig {
	return build(t, l, Config{GC: gc}, nand.Options{}, nand.NewSimulated)
}

// durable has payload in memory, and a journal.
func durable(t testing.TB, l Layout, gc GC, o nand.Options) *rig {
	return build(t, l, Config{GC: gc, Journal: filepath.Join(quickDir(t), "map")}, o, nand.NewMemory)
}

// quickDir prefers a folder in memory, where thousands of fsyncs cost nothing.
func quickDir(t testing.TB) string {
	dir, err := os.MkdirTemp("/dev/shm", "ftl-test")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

// crash restarts without a Close.
func (r *rig) crash(keep nand.Survival, o nand.Options) {
	r.t.Helper()
	ok(r.t, r.disk.drop())
	r.open(must(r.device.Reboot(keep, o)))
}

func (r *rig) restart() {
	r.t.Helper()
	ok(r.t, r.Close())
	r.crash(nand.KeepSynced, nand.Options{})
}

// content gives pages that name their own number and a version.
func content(lpn LPN, pages int, version uint64) []byte {
	data := make([]byte, pages*pageSize)
	for i := range pages {
		page := data[i*pageSize:][:pageSize]
		binary.LittleEndian.PutUint64(page, uint64(lpn)+uint64(i))
		binary.LittleEndian.PutUint64(page[8:], version)
		copy(page[pageSize-16:], page[:16])
	}
	return data
}

func (r *rig) put(lpn LPN, pages int, version uint64, lease Lease) {
	r.t.Helper()
	ok(r.t, r.Write(lpn, pages, content(lpn, pages, version), lease))
}

func (r *rig) expect(lpn LPN, pages int, version uint64) {
	r.t.Helper()
	got := make([]byte, pages*pageSize)
	if unmapped, err := r.Read(lpn, pages, got); err != nil || unmapped > 0 || !bytes.Equal(got, content(lpn, pages, version)) {
		r.t.Fatalf("%d pages from %d are not version %d: %d unmapped, error %v", pages, lpn, version, unmapped, err)
	}
}

func (r *rig) readError(lpn LPN) error {
	_, err := r.Read(lpn, 1, make([]byte, pageSize))
	return err
}
