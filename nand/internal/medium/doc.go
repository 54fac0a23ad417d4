// Package medium holds the bytes of an image: in a file, or in memory that can
// forget what was not synced.
package medium
