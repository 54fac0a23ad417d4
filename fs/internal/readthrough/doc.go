// Package readthrough is the read-only FUSE tree over an origin. Package names
// says what exists, the store serves what it holds, and package fetch brings
// the rest.
//
// Each version of a file is a node of its own to the kernel, under the path's
// one inode number. A file's size and cached pages therefore change together,
// when its name is looked up again, and an open file keeps its version.
//
// Reads bypass the kernel's page cache where mmap allows it, so that the policy
// sees every view and nothing is fetched but what package fetch decides.
package readthrough
