// Package clips embeds a few tiny H.264 MP4 files for the demo and the tests.
// make.sh remakes them from ffmpeg's test sources.
package clips

import "embed"

// Files holds the clips at its root.
//
//go:embed *.mp4
var Files embed.FS
