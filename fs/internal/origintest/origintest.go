// Package origintest makes origins on loopback for tests: a web server that can
// be told to misbehave, and an S3 server.
package origintest

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"ebbfs/fs/origin"
)

// OddNames are file names that break careless quoting.
var OddNames = []string{
	"with space.mp4", "100%.mp4", "%41%2F.mp4", "a#b.mp4", "what?.mp4", "a+b&c=d;e.mp4", "line\nbreak.mp4",
	"видео 视频 🎬.mp4", `<b>"quote'.mp4`, "colon:first.mp4", `back\slash.mp4`, "..dots", "%2e%2e",
	strings.Repeat("n", 251) + ".mp4",
}

// Content returns bytes that depend on the seed, with no two stretches alike.
func Content(seed string, size int) []byte {
	var key [32]byte
	for i, hash := 0, xxhash.Sum64String(seed); i < 8; i++ {
		key[i] = byte(hash >> (8 * i))
	}
	content := make([]byte, size)
	_, _ = rand.NewChaCha8(key).Read(content)
	return content
}

// WriteFile writes a file under root, with its directories.
func WriteFile(t testing.TB, root, path string, content []byte) {
	t.Helper()
	path = filepath.Join(root, path)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
}

// Open opens an origin until the test ends.
func Open(t testing.TB, source string, options origin.Options) origin.Origin {
	t.Helper()
	o, err := origin.Open(source, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(o.Close)
	return o
}
