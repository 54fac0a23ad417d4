// Package fs mounts a store through FUSE, as a file system of type fuse.ebbfs
// whose source in the mount table is the cache folder.
//
// A store with an origin becomes a read-only view of that origin. A store of
// files becomes a read-write cache directory, in which a file that is evicted
// or expires vanishes whole.
//
// Call [Prepare] first, so that a bad mount point is refused before a cache is
// created. Then open the store, [Mount] it, and close the store after
// [Server.Wait] has returned.
//
// A process must not mmap or execute files of a mount that it serves: the Go
// runtime cannot stop a thread in a page fault, so that can deadlock.
package fs
