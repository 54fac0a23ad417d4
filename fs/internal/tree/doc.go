// Package tree holds what the two kinds of mount have in common: the interface
// through which commands reach their files, the error numbers, statfs and the
// user.ebbfs extended attributes.
package tree
