// Package admission holds the rules of Carlsson and Eager, which keep objects
// of ephemeral popularity out of any policy's cache.
package admission

import "ebbfs/policy"

// Options are the admission keys, which go with any policy.
var Options []policy.Option

// NeedsFuture reports whether the options ask for an oracle.
func NeedsFuture(*policy.Options) bool { return false }

// New returns the gate that the options ask for, or nil if they ask for none.
func New(*policy.Config, *policy.Options) (policy.Gate, error) { return nil, nil }
