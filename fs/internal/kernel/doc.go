// Package kernel attaches a FUSE file system to a mount point and takes it away
// again. It knows nothing of what the file system holds.
//
// It makes the mount itself and hands go-fuse the open connection. That way a
// refusal by fusermount3 becomes the text of an error instead of a stray line
// on standard error, and a busy mount can be detached.
package kernel
