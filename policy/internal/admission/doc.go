// Package admission holds the rules of Carlsson and Eager, which keep objects
// of ephemeral popularity out of any policy's cache: cache on the Kth request,
// its inter-request and age thresholds, and four oracles that bound what a
// better predictor could gain. A rule is a [policy.Gate]. It can only refuse;
// what it lets through is still the policy's decision.
package admission
