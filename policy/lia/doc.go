// Package lia is the lifecycle-aware cache of Li et al., with the paper's two
// baselines that rank videos by popularity.
//
// A video's daily views rise to a peak and then fade along the curve of its
// cluster, which a [Model] describes. From that curve [Online] works out for
// how many days the views repay the damage of a write (equation 18), and each
// night it fills the cache with the videos that gain the most (Algorithm 2).
// [Oracle] is told peaks and clusters in advance, as the paper assumes.
// [Popularity] and [Niche] share the nightly round and ignore damage.
package lia
