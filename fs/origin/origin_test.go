package origin_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"ebbfs/fs/internal/origintest"
	"ebbfs/fs/origin"
)

const secret = "s3cr3t"

func TestStringIsOneSpellingWithoutSecrets(t *testing.T) {
	origintest.NewS3(t)
	for source, want := range map[string]string{
		"/srv/videos/../videos/":                            "/srv/videos",
		"file:///srv/videos":                                "/srv/videos",
		"HTTP://me:" + secret + "@LocalHost:80/v":           "http://localhost/v/",
		"https://localhost:443/a%20b//?token=" + secret:     "https://localhost/a%20b/",
		"https://" + secret + "@localhost:8443#x=" + secret: "https://localhost:8443/",
		"s3://videos/shows/":                                "s3://videos/shows/",
		"s3://videos":                                       "s3://videos/",
	} {
		if got := origintest.Open(t, source, origin.Options{}).String(); got != want {
			t.Errorf("%s is named %s, want %s", source, got, want)
		}
	}
}

func TestBadSourcesAreRefusedWithoutTheirSecrets(t *testing.T) {
	origintest.NewS3(t)
	for _, c := range []struct {
		source  string
		options origin.Options
		want    string
	}{
		{"", origin.Options{}, "empty"},
		{"ftp://me:" + secret + "@localhost/", origin.Options{}, `unknown scheme "ftp"`},
		{"http://me:" + secret + "/x@localhost/", origin.Options{}, "not a valid URL"},
		{"http:///v?token=" + secret, origin.Options{}, "no host"},
		{"file://srv/videos", origin.Options{}, "three slashes"},
		{"http://localhost", origin.Options{Headers: []string{"A: b", "Bearer " + secret}}, "header 2"},
		{"http://localhost", origin.Options{Headers: []string{"A: " + secret + "\r\nB: c"}}, "header 1"},
		{"http://localhost", origin.Options{Headers: []string{"range: bytes=0-1"}}, "Range header"},
		{"http://localhost", origin.Options{EndpointURL: "http://localhost"}, "only to s3://"},
		{"/srv", origin.Options{InstanceMetadata: true}, "only to s3://"},
		{"/srv", origin.Options{Headers: []string{"A: " + secret}}, "headers apply only"},
		{"s3://key:" + secret + "@videos", origin.Options{}, "just s3://bucket/prefix"},
		{"s3:///shows", origin.Options{}, "ucket name"},
		{"s3://videos", origin.Options{EndpointURL: "http://key:" + secret + "@localhost"}, "endpoint URL"},
		{"s3://videos", origin.Options{EndpointURL: "localhost:9000"}, "endpoint URL"},
	} {
		_, err := origin.Open(c.source, c.options)
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), secret) {
			t.Errorf("Open(%q, %+v) = %v, want %q", c.source, c.options, err, c.want)
		}
	}
}

func TestCheckNamesAMissingOrigin(t *testing.T) {
	dir, s3 := t.TempDir(), origintest.NewS3(t)
	origintest.WriteFile(t, dir, "file", nil)
	onS3 := origin.Options{EndpointURL: s3.URL}
	for o, want := range map[origin.Origin]string{
		origintest.Open(t, dir+"/absent", origin.Options{}): "does not exist",
		origintest.Open(t, dir+"/file", origin.Options{}):   "is not a directory",
		origintest.Open(t, "s3://absent", onS3):             "the bucket does not exist",
		origintest.Open(t, "s3://videos/absent", onS3):      "no key has that prefix",
	} {
		if err := o.Check(t.Context()); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), o.String()) {
			t.Errorf("Check of %s = %v, want %q", o, err, want)
		}
	}
}

func TestLinksAreFollowedOnlyWithinTheDirectory(t *testing.T) {
	outside := t.TempDir()
	root := filepath.Join(outside, "root")
	origintest.WriteFile(t, outside, "secret", []byte(secret))
	origintest.WriteFile(t, root, "sub/video", []byte("video"))
	for link, target := range map[string]string{
		"relative": "sub/video", "absolute": root + "/sub/video", "folder": "sub",
		"up": "../secret", "out": outside + "/secret", "parent": "..", "dangling": "nothing", "loop": "loop",
	} {
		must(t, os.Symlink(target, filepath.Join(root, link)))
	}
	must(t, syscall.Mkfifo(filepath.Join(root, "pipe"), 0o600))
	o := origintest.Open(t, root, origin.Options{})

	if got, want := list(t, o, ""), []string{"absolute", "folder/", "relative", "sub/"}; !slices.Equal(got, want) {
		t.Errorf("listed %q, want %q", got, want)
	}
	for _, path := range []string{"relative", "absolute", "folder/video"} {
		if got, err := readAll(t, o, path); string(got) != "video" {
			t.Errorf("%s reads as %q, %v", path, got, err)
		}
	}
	for _, path := range []string{"up", "out", "parent", "parent/secret", "dangling", "loop", "pipe"} {
		if got, err := readAll(t, o, path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s reads as %q, %v", path, got, err)
		}
	}
}

func TestARewriteInPlaceEndsARead(t *testing.T) {
	root := t.TempDir()
	origintest.WriteFile(t, root, "a", []byte("old old"))
	o := origintest.Open(t, root, origin.Options{})
	file := stat(t, o, "a")
	body, err := o.Read(t.Context(), "a", file, origin.Range{End: 7})
	must(t, err)
	defer body.Close()
	// Like cp -p, this keeps the size and the modification time. Older kernels stamp coarsely.
	for stat(t, o, "a").Version == file.Version {
		origintest.WriteFile(t, root, "a", []byte("new new"))
		must(t, os.Chtimes(filepath.Join(root, "a"), file.ModTime, file.ModTime))
	}
	if n, err := body.Read(make([]byte, 7)); n != 0 || !errors.Is(err, origin.ErrChanged) {
		t.Errorf("read %d bytes, %v", n, err)
	}
}

func TestAnUnmountedShareIsNotAnEmptyOrigin(t *testing.T) {
	root := t.TempDir()
	if err := syscall.Mount("tmpfs", root, "tmpfs", 0, "size=1m"); err != nil {
		t.Skipf("cannot mount a tmpfs: %v", err)
	}
	origintest.WriteFile(t, root, "a", nil)
	o := origintest.Open(t, root, origin.Options{})
	_, before := o.Stat(t.Context(), "a")
	must(t, errors.Join(before, syscall.Unmount(root, syscall.MNT_DETACH)))
	if _, err := o.Stat(t.Context(), "a"); err == nil || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("Stat = %v", err)
	}
}
