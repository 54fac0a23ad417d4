package tree

import (
	"context"

	"github.com/hanwen/go-fuse/v2/fuse"

	"ebbfs/fs/store"
)

// Tree is one kind of mount.
type Tree interface {
	// FileSystem answers the kernel.
	FileSystem() fuse.RawFileSystem
	// Walk visits, in order of name, each regular file at or under a clean path
	// relative to the root, which is ".". It stops at the first error.
	Walk(ctx context.Context, path string, visit func(path string, file File) error) error
	// OriginBytes counts what has been fetched since the mount began.
	OriginBytes() store.Bytes
	// Close ends the tree's work after the unmount. It leaves the store open.
	Close()
}

// File is a regular file as commands see it.
type File interface {
	Info() store.Info
	Explain() store.Explanation
	// Pin caches the whole file and keeps it.
	Pin(ctx context.Context) error
	Unpin() error
	// Warm caches the first bytes of the file, or all of it if first is zero.
	Warm(ctx context.Context, first store.Bytes) error
	Evict() error
}

// Viewer tells callers apart by user: a player may spread one view over many
// threads and processes.
func Viewer(caller fuse.Caller) store.Viewer { return store.Viewer(caller.Uid) + 1 }

const (
	blockSize = 4096
	// MaxName is the most bytes in a file name.
	MaxName = 255
	// freeInodes stands for no limit: names take memory, not flash.
	freeInodes = 1 << 32
)

// Statfs reports the cache's capacity and use, and the number of inodes that it is given.
func Statfs(cache *store.Store, inodes int, out *fuse.StatfsOut) {
	capacity, used := cache.Usage()
	free := uint64(max(0, capacity-used) / blockSize)
	*out = fuse.StatfsOut{
		Bsize: blockSize, Frsize: blockSize, NameLen: MaxName,
		Blocks: uint64(capacity / blockSize), Bfree: free, Bavail: free,
		Files: uint64(inodes) + freeInodes, Ffree: freeInodes,
	}
}
