package cachedir_test

import (
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"

	"ebbfs/fs/internal/cachedir"
	"ebbfs/fs/store"
)

// These call the tree as go-fuse would, without the kernel.

func openTree(t testing.TB, size store.Bytes) *cachedir.Tree {
	cache, err := store.Open(store.Config{Dir: t.TempDir() + "/cache", Size: size, Policy: "lru"})
	must(t, err)
	t.Cleanup(func() { cache.Close() })
	tree, err := cachedir.New(cache, slog.New(slog.DiscardHandler))
	must(t, err)
	return tree
}

func wantOK(t testing.TB, status fuse.Status) {
	if !status.Ok() {
		t.Fatal(status)
	}
}

// createFile returns the handle of a new file in the root.
func createFile(t testing.TB, tree *cachedir.Tree, name string, content []byte) uint64 {
	var out fuse.CreateOut
	wantOK(t, tree.Create(nil, &fuse.CreateIn{InHeader: fuse.InHeader{NodeId: fuse.FUSE_ROOT_ID}, Flags: syscall.O_RDWR}, name, &out))
	_, status := tree.Write(nil, &fuse.WriteIn{Fh: out.Fh}, content)
	wantOK(t, status)
	return out.Fh
}

func TestReadAllocatesNothing(t *testing.T) {
	tree := openTree(t, 32*miB)
	in, buffer := fuse.ReadIn{Fh: createFile(t, tree, "file", pattern(1, 16*miB))}, make([]byte, 4*kiB)
	if allocations := testing.AllocsPerRun(1000, func() {
		in.Offset += 4 * kiB
		_, status := tree.Read(nil, &in, buffer)
		wantOK(t, status)
	}); allocations > 0 {
		t.Errorf("%v allocations for each read", allocations)
	}
}

func BenchmarkDataPath(b *testing.B) {
	const fileSize = 32 * miB
	for _, size := range []int{4 * kiB, miB} {
		run := func(name string, call func(tree *cachedir.Tree, handle, offset uint64, buffer []byte) fuse.Status) {
			b.Run(fmt.Sprint(name, "-", size/kiB, "KiB"), func(b *testing.B) {
				tree := openTree(b, 2*fileSize)
				handle, buffer := createFile(b, tree, "file", pattern(1, fileSize)), pattern(2, size)
				b.SetBytes(int64(size))
				b.ReportAllocs()
				for offset := 0; b.Loop(); offset = (offset + size) % fileSize {
					wantOK(b, call(tree, handle, uint64(offset), buffer))
				}
			})
		}
		run("read", func(tree *cachedir.Tree, handle, offset uint64, buffer []byte) fuse.Status {
			_, status := tree.Read(nil, &fuse.ReadIn{Fh: handle, Offset: offset}, buffer)
			return status
		})
		run("write", func(tree *cachedir.Tree, handle, offset uint64, buffer []byte) fuse.Status {
			_, status := tree.Write(nil, &fuse.WriteIn{Fh: handle, Offset: offset}, buffer)
			return status
		})
	}
}

// populate makes a 100 GiB cache with one directory of small files.
func populate(t testing.TB, files int) store.Config {
	config := store.Config{Dir: t.TempDir() + "/cache", Size: 100 << 30}
	cache, err := store.Open(store.Config{Dir: config.Dir, Size: config.Size, Policy: "lru"})
	must(t, err)
	tree, err := cachedir.New(cache, slog.New(slog.DiscardHandler))
	must(t, err)
	for i := range files {
		tree.Release(nil, &fuse.ReleaseIn{Fh: createFile(t, tree, fmt.Sprintf("%032x", i), []byte("content"))})
	}
	must(t, cache.Close())
	return config
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryFollowsTheNumberOfFiles(t *testing.T) {
	heavy(t)
	heapFor := func(files int) int64 {
		config := populate(t, files)
		before := liveHeap()
		m := mount(t, config)
		defer m.Unmount()
		taken := liveHeap() - before
		if entries, err := os.ReadDir(m.Dir); len(entries) != files {
			t.Errorf("%d of %d files are listed: %v", len(entries), files, err)
		}
		return taken
	}
	const files = 10_000
	empty := heapFor(0)
	if perFile := (heapFor(files) - empty) / files; empty > 100<<30/200 || perFile > 3*kiB {
		t.Errorf("an empty 100 GiB device takes %d bytes, and each file %d", empty, perFile)
	}
}

func BenchmarkMount(b *testing.B) {
	for _, files := range []int{0, 10_000, 100_000} {
		b.Run(fmt.Sprint(files, "-files"), func(b *testing.B) {
			config := populate(b, files)
			before := liveHeap()
			m := mount(b, config)
			taken := liveHeap() - before
			for b.Loop() {
				b.StopTimer()
				m.Unmount()
				b.StartTimer()
				m.Mount()
			}
			b.ReportMetric(float64(taken)/miB, "heap-MiB")
		})
	}
}
