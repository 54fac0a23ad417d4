package readthrough_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ebbfs/fs"
	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/internal/origintest"
	"ebbfs/fs/store"
)

var lasting = fs.Options{MetadataTTL: forever}

func TestAColdPlayFetchesEachByteOnce(t *testing.T) {
	heavy(t)
	const size = 6*miB + 999
	// The second is a cache that is full and admits nothing at first sight.
	for _, policy := range []string{"lru", "lru:admit=9"} {
		m, web := mountWeb(t, store.Config{Policy: policy, Size: 8 * miB}, lasting)
		for i, step := range []int{32 * kiB, 100_001, miB, 4 * miB} {
			name := fmt.Sprint(i, ".mp4")
			want := web.Add(name, size)
			wantFetched(t, m, fmt.Sprint(policy, " in steps of ", step), size, func() {
				wantRange(t, open(t, m.Path(name)), want, 0, size, step)
			})
		}
		if web.Asked() != 4*size {
			t.Errorf("%s: the origin was asked for %d bytes", policy, web.Asked())
		}
	}
}

func TestASeekIsFetchedFirstAndAlone(t *testing.T) {
	m, web := mountWeb(t, store.Config{}, lasting)
	want := web.Add("a.mp4", 16*miB)
	file := open(t, m.Path("a.mp4"))
	wantRange(t, file, want, 16*miB-5000, 16*miB, 5000)
	wantRange(t, file, want, 8*miB, 9*miB, miB)
	if got := fmt.Sprint(web.Gets()); got != "[{a.mp4 {16515072 16777216}} {a.mp4 {8388608 9437184}}]" {
		t.Errorf("requests: %s", got)
	}
}

// holdGets keeps back the answers from an offset on, until release is called.
func holdGets(t *testing.T, web *origintest.Web, from, to int64) (held *atomic.Int32, release func()) {
	gate, held := make(chan struct{}), new(atomic.Int32)
	web.MangleGets(func(w http.ResponseWriter, r *http.Request, serve http.HandlerFunc) {
		if asked, _ := origintest.RangeOf(r); from <= asked.Start && asked.Start < to {
			held.Add(1)
			<-gate
		}
		serve(w, r)
	})
	release = sync.OnceFunc(func() { close(gate) })
	t.Cleanup(release)
	return held, release
}

func TestASeekDoesNotWaitBehindReadAhead(t *testing.T) {
	m, web := mountWeb(t, store.Config{}, lasting)
	want := web.Add("a.mp4", 16*miB)
	held, _ := holdGets(t, web, 2*chunk, 8*miB)
	file := open(t, m.Path("a.mp4"))
	wantRange(t, file, want, 0, 2*chunk, chunk)
	mounttest.Eventually(t, "read-ahead is under way", func() bool { return held.Load() > 0 })
	wantRange(t, file, want, 12*miB, 13*miB, miB)
}

func TestTheFirstBytesDoNotWaitForTheirChunk(t *testing.T) {
	m, web := mountWeb(t, store.Config{}, lasting)
	want, answered := web.Add("a.mp4", chunk), make(chan struct{})
	web.MangleGets(func(w http.ResponseWriter, r *http.Request, serve http.HandlerFunc) {
		serve(origintest.After(w, 8*kiB, func() { <-answered }), r)
	})
	wantRange(t, open(t, m.Path("a.mp4")), want, 0, 4*kiB, 4*kiB)
	close(answered)
	mounttest.Eventually(t, "the read is counted and cached", func() bool {
		return xattr(m.Path("a.mp4"), "cached") == "1" && m.Store.Status().MissBytes == 4*kiB
	})
	if gets := web.Gets(); len(gets) != 1 {
		t.Errorf("requests: %v", gets)
	}
}

func TestReadAheadFollowsReopensAndInterleavedReaders(t *testing.T) {
	const half, piece = 8 * miB, 128 * kiB
	m, web := mountWeb(t, store.Config{}, lasting)
	want := web.Add("a.mp4", 2*half)
	for offset := 0; offset < half; offset += piece {
		for _, start := range []int{offset, half + offset} {
			file := open(t, m.Path("a.mp4"))
			wantRange(t, file, want, start, start+piece, piece)
			must(t, file.Close())
		}
	}
	if gets := len(web.Gets()); gets > 2*half/chunk*2/3 || web.Asked() != 2*half {
		t.Errorf("%d chunks took %d requests for %d bytes", 2*half/chunk, gets, web.Asked())
	}
}

func TestALibraryScanFetchesLittleAndEvictsNothing(t *testing.T) {
	heavy(t)
	const files, size = 40, 16 * miB
	m, web := mountWeb(t, store.Config{Size: 8 * miB}, lasting)
	popular, library := web.Add("popular.mp4", 6*miB), origintest.Content("library", size)
	wantContent(t, m.Path("popular.mp4"), popular)
	wantFetched(t, m, "the scan", files*2*chunk, func() {
		for i := range files {
			web.Put(fmt.Sprint(i, ".mp4"), library)
			file := open(t, m.Path(fmt.Sprint(i, ".mp4")))
			wantRange(t, file, library, 0, 128*kiB, 32*kiB)
			wantRange(t, file, library, size-64*kiB, size, 32*kiB)
			must(t, file.Close())
		}
	})
	wantFetched(t, m, "the popular video", 0, func() { wantContent(t, m.Path("popular.mp4"), popular) })
}

func TestManyReadersOfAFileShareEachFetch(t *testing.T) {
	m, web := mountWeb(t, store.Config{}, lasting)
	want := web.Add("a.mp4", 3*miB)
	var readers sync.WaitGroup
	for range bulk(50, 10) {
		readers.Go(func() { wantContent(t, m.Path("a.mp4"), want) })
	}
	readers.Wait()
	if web.Asked() != 3*miB {
		t.Errorf("requests: %v", web.Gets())
	}
}

func TestASignalNeitherFailsAReadNorEndsItsFetch(t *testing.T) {
	m, web := mountWeb(t, store.Config{}, lasting)
	want := web.Add("a.mp4", 100*kiB)
	held, release := holdGets(t, web, 0, miB)
	fd := int(open(t, m.Path("a.mp4")).Fd())
	victim := exec.Command("cat", m.Path("a.mp4"))
	must(t, victim.Start())
	mounttest.Eventually(t, "the fetch has begun", func() bool { return held.Load() > 0 })
	must(t, victim.Process.Signal(unix.SIGTERM))
	if err := victim.Wait(); err == nil { // It has to die while the origin is silent.
		t.Error("the reader outlived SIGTERM")
	}

	thread, done := make(chan int), make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		thread <- unix.Gettid()
		got := make([]byte, len(want))
		if _, err := unix.Pread(fd, got, 0); err != nil || !bytes.Equal(got, want) {
			t.Errorf("a read with signals: %v", err)
		}
	}()
	for tid, i := <-thread, 0; i < 10; i++ {
		time.Sleep(15 * time.Millisecond)
		must(t, unix.Tgkill(os.Getpid(), tid, unix.SIGURG))
	}
	release()
	if <-done; len(web.Gets()) != 1 {
		t.Errorf("requests: %v", web.Gets())
	}
}

func TestAFaultyOriginLeavesNoWrongBytesInTheCache(t *testing.T) {
	m, web := mountWeb(t, store.Config{}, lasting)
	want := web.Add("a.mp4", 4*miB)
	var gets atomic.Int32
	web.MangleGets(func(w http.ResponseWriter, r *http.Request, serve http.HandlerFunc) {
		switch gets.Add(1) {
		case 1, 2, 8:
			w = origintest.CutAfter(w, 70_001)
		case 3:
			w.WriteHeader(http.StatusBadGateway)
			return
		case 4, 9:
			r.Header.Set("Range", "bytes=3000000-3100000")
		case 6, 7:
			r.Header.Del("Range")
		}
		serve(w, r)
	})
	wantContent(t, m.Path("a.mp4"), want)
	m.Remount()
	wantFetched(t, m, "the second play", 0, func() { wantContent(t, m.Path("a.mp4"), want) })
}

func TestUnmountEndsAReadThatWaitsForTheOrigin(t *testing.T) {
	t.Parallel()
	m, web := mountWeb(t, store.Config{}, lasting)
	web.Add("a.mp4", miB)
	held, _ := holdGets(t, web, 0, miB)
	reader := exec.Command("cat", m.Path("a.mp4"))
	must(t, reader.Start())
	mounttest.Eventually(t, "the fetch has begun", func() bool { return held.Load() > 0 })
	m.Unmount()
	if reader.Wait() == nil {
		t.Error("the read succeeded")
	}
}

// TestMain looks for leaked goroutines afterwards.
func TestTwoHundredReadersKeepToTheBudget(t *testing.T) {
	const cacheSize, budget, files, size = 4 * miB, 4 * miB, 40, miB
	m, web := mountWeb(t, store.Config{Size: cacheSize}, fs.Options{MetadataTTL: forever, BufferSize: budget})
	library := make([][]byte, files)
	for i := range library {
		library[i] = web.Add(fmt.Sprint(i, ".mp4"), size)
	}
	// Bytes that were asked for and not yet sent need a buffer each.
	var inTransfer atomic.Int64
	web.MangleGets(func(w http.ResponseWriter, r *http.Request, serve http.HandlerFunc) {
		asked, _ := origintest.RangeOf(r)
		if total := inTransfer.Add(asked.End - asked.Start); total > budget {
			t.Errorf("%d bytes are in transfer", total)
		}
		time.Sleep(2 * time.Millisecond)
		inTransfer.Add(asked.Start - asked.End)
		serve(w, r)
	})
	var readers sync.WaitGroup
	for seed := range uint64(200) {
		readers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			i := random.IntN(files)
			start := random.IntN(size/2) + bulk(0, size/2)
			wantRange(t, open(t, m.Path(fmt.Sprint(i, ".mp4"))), library[i], start, size, 16*kiB+random.IntN(200*kiB))
			if used := m.Store.Status().Used; used > cacheSize {
				t.Errorf("the cache holds %d bytes", used)
			}
		})
	}
	readers.Wait()
}
