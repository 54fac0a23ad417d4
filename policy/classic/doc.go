// Package classic holds the general cache policies that know nothing of video
// or flash. They write at the default retention, and all but lfu write every
// miss. Where an algorithm counts objects, these count space, so objects may
// differ in size.
package classic
