package origin_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"ebbfs/fs/internal/nginxtest"
	"ebbfs/fs/internal/origintest"
	"ebbfs/fs/origin"
)

// subject is an origin rooted at library/, with the means to change it. Paths
// given to put may leave the root.
type subject struct {
	origin.Origin
	put    func(path string, content []byte)
	remove func(path string)
	stop   func()
}

func onDisk(t *testing.T) (*subject, string) {
	root := filepath.Join(t.TempDir(), "library")
	stamp := time.Now().Add(-time.Hour)
	return &subject{
		put: func(path string, content []byte) {
			origintest.WriteFile(t, root, path, content)
			// nginx's ETag counts whole seconds.
			stamp = stamp.Add(time.Second)
			must(t, os.Chtimes(filepath.Join(root, path), stamp, stamp))
		},
		remove: func(path string) { must(t, os.Remove(filepath.Join(root, path))) },
	}, root
}

var subjects = map[string]func(*testing.T) *subject{
	"directory": func(t *testing.T) *subject {
		s, root := onDisk(t)
		s.Origin = origintest.Open(t, root, origin.Options{})
		s.stop = func() { must(t, os.RemoveAll(root)) }
		return s
	},
	"nginx": func(t *testing.T) *subject {
		s, root := onDisk(t)
		address := nginxtest.Address(t)
		s.stop = nginxtest.Start(t, address, fmt.Sprintf("server { listen %s; root %s; autoindex on; }", address, filepath.Dir(root))).Stop
		s.Origin = origintest.Open(t, "http://"+address+"/library", origin.Options{})
		return s
	},
	"s3": func(t *testing.T) *subject {
		server := origintest.NewS3(t)
		return &subject{
			Origin: origintest.Open(t, "s3://videos/library", origin.Options{EndpointURL: server.URL}),
			put:    func(path string, content []byte) { server.Put(filepath.Join("library", path), content) },
			remove: func(path string) { server.Delete("library/" + path) },
			stop:   server.Close,
		}
	},
}

func TestConformance(t *testing.T) {
	rules := map[string]func(*testing.T, *subject){
		"ranges": conformRanges, "listing": conformListing, "long listing": conformLongListing,
		"odd names": conformOddNames, "no escape": conformNoEscape, "rewrite": conformRewrite,
		"delete": conformDelete, "unreachable": conformUnreachable,
	}
	for kind, start := range subjects {
		for name, rule := range rules {
			t.Run(kind+"/"+name, func(t *testing.T) {
				s := start(t)
				s.put("a.mp4", origintest.Content("a", 100_000))
				must(t, s.Check(t.Context()))
				rule(t, s)
			})
		}
	}
}

func conformRanges(t *testing.T, s *subject) {
	want, file := origintest.Content("a", 100_000), stat(t, s, "a.mp4")
	if file.IsDir || file.Size != 100_000 || file.Version == "" || file.ModTime.IsZero() {
		t.Fatalf("Stat = %+v", file)
	}
	for _, r := range []origin.Range{{End: 100_000}, {End: 1}, {Start: 99_999, End: 100_000}, {Start: 4097, End: 70_001}} {
		body, err := s.Read(t.Context(), "a.mp4", file, r)
		must(t, err)
		got, err := io.ReadAll(body)
		must(t, errors.Join(err, body.Close()))
		if body.Range != r || !bytes.Equal(got, want[r.Start:r.End]) {
			t.Errorf("asked for %v, got %d bytes as %v", r, len(got), body.Range)
		}
	}
	s.put("empty.mp4", nil)
	if empty := stat(t, s, "empty.mp4"); empty.IsDir || empty.Size != 0 {
		t.Errorf("an empty file is %+v", empty)
	}
}

func conformListing(t *testing.T, s *subject) {
	s.put("shows/season.1/e1.mp4", []byte("one"))
	s.put("shows/trailer.mp4", []byte("two"))
	s.put("shows-other.mp4", []byte("three"))
	for path, want := range map[string][]string{
		"":               {"a.mp4", "shows-other.mp4", "shows/"},
		"shows":          {"season.1/", "trailer.mp4"},
		"shows/season.1": {"e1.mp4"},
	} {
		if got := list(t, s, path); !slices.Equal(got, want) || !stat(t, s, path).IsDir {
			t.Errorf("%q lists %q, want %q and a directory", path, got, want)
		}
	}
	entries, err := s.List(t.Context(), "shows/season.1")
	must(t, err)
	if got, want := entries[0], stat(t, s, "shows/season.1/e1.mp4"); !got.NameOnly && (got.Version != want.Version || got.Size != want.Size) {
		t.Errorf("the listing says %+v, Stat %+v", got, want)
	}
	for _, path := range []string{"nothing", "nothing.mp4", "show", "shows/nothing"} {
		if _, err := s.Stat(t.Context(), path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("Stat(%q) = %v", path, err)
		}
	}
}

func conformLongListing(t *testing.T, s *subject) {
	var want []string
	for i := range 1100 { // more than S3's page
		want = append(want, fmt.Sprintf("%04d.ts", i))
		s.put("many/"+want[i], nil)
	}
	if got := list(t, s, "many"); !slices.Equal(got, want) {
		t.Errorf("listed %d names, want %d", len(got), len(want))
	}
}

func conformOddNames(t *testing.T, s *subject) {
	const directory = "odd #1 100%?"
	for _, name := range origintest.OddNames {
		s.put(directory+"/"+name, []byte(name))
	}
	listed := list(t, s, directory)
	for _, name := range origintest.OddNames {
		// nginx leaves dot files out of its index.
		if !slices.Contains(listed, name) && name[0] != '.' {
			t.Errorf("%q is not among %q", name, listed)
		}
		if got, err := readAll(t, s, directory+"/"+name); string(got) != name {
			t.Errorf("%q reads as %q, %v", name, got, err)
		}
	}
}

func conformNoEscape(t *testing.T, s *subject) {
	s.put("../secret.mp4", []byte("secret"))
	s.put("../library-private/secret.mp4", []byte("secret"))
	for _, path := range []string{"..", "../secret.mp4", "x/../../secret.mp4", "/a.mp4", "%2e%2e/secret.mp4", "..%2fsecret.mp4", `..\secret.mp4`, "../library-private/secret.mp4", "a.mp4\x00"} {
		if _, err := s.Stat(t.Context(), path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("Stat(%q) = %v", path, err)
		}
		if _, err := s.Read(t.Context(), path, origin.Info{Size: 6}, origin.Range{End: 6}); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("Read(%q) = %v", path, err)
		}
		if entries, _ := s.List(t.Context(), path); len(entries) > 0 {
			t.Errorf("List(%q) = %v", path, entries)
		}
	}
}

func conformRewrite(t *testing.T, s *subject) {
	for _, size := range []int{100_000, 10} {
		old := stat(t, s, "a.mp4")
		if again := stat(t, s, "a.mp4"); again.Version != old.Version {
			t.Fatalf("the version went from %q to %q by itself", old.Version, again.Version)
		}
		s.put("a.mp4", origintest.Content("b", size))
		if stat(t, s, "a.mp4").Version == old.Version {
			t.Errorf("the version outlived a rewrite at %d bytes", size)
		}
		if _, err := s.Read(t.Context(), "a.mp4", old, origin.Range{Start: 500, End: 600}); !errors.Is(err, origin.ErrChanged) {
			t.Errorf("reading the old version after a rewrite at %d bytes: %v", size, err)
		}
	}
}

func conformDelete(t *testing.T, s *subject) {
	old := stat(t, s, "a.mp4")
	s.remove("a.mp4")
	_, statErr := s.Stat(t.Context(), "a.mp4")
	_, readErr := s.Read(t.Context(), "a.mp4", old, origin.Range{End: 1})
	if listed := list(t, s, ""); !errors.Is(statErr, fs.ErrNotExist) || !errors.Is(readErr, fs.ErrNotExist) || len(listed) > 0 {
		t.Errorf("Stat: %v; Read: %v; List: %q", statErr, readErr, listed)
	}
}

func conformUnreachable(t *testing.T, s *subject) {
	old := stat(t, s, "a.mp4")
	s.stop()
	_, statErr := s.Stat(t.Context(), "a.mp4")
	_, listErr := s.List(t.Context(), "")
	_, readErr := s.Read(t.Context(), "a.mp4", old, origin.Range{End: 1})
	for call, err := range map[string]error{"Stat": statErr, "List": listErr, "Read": readErr, "Check": s.Check(t.Context())} {
		if err == nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, origin.ErrChanged) {
			t.Errorf("%s = %v, want an error that says nothing of the file", call, err)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func stat(t *testing.T, o origin.Origin, path string) origin.Info {
	t.Helper()
	info, err := o.Stat(t.Context(), path)
	must(t, err)
	return info
}

// list returns sorted names, those of directories with a slash.
func list(t *testing.T, o origin.Origin, path string) (names []string) {
	t.Helper()
	entries, err := o.List(t.Context(), path)
	must(t, err)
	for _, entry := range entries {
		if entry.IsDir {
			entry.Name += "/"
		}
		names = append(names, entry.Name)
	}
	slices.Sort(names)
	return names
}

func readAll(t *testing.T, o origin.Origin, path string) ([]byte, error) {
	file, err := o.Stat(t.Context(), path)
	if err != nil {
		return nil, err
	}
	body, err := o.Read(t.Context(), path, file, origin.Range{End: file.Size})
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(body)
}
