// Package classic holds the general cache policies that know nothing of video
// or flash. They write every miss, at the default retention.
package classic
