// Package names remembers what an origin said about its files and directories,
// and keeps the store in step with it.
//
// An answer stands for a time to live, after which the origin is asked again.
// If it does not reply, the old answer goes on standing; after a restart the
// store's objects are the old answers. Only the origin's word that a name is
// gone or changed drops its chunks: silence does not, nor does a listing that
// leaves the name out.
package names
