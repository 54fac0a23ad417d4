package origin_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"ebbfs/fs/internal/nginxtest"
	"ebbfs/fs/internal/origintest"
	"ebbfs/fs/origin"
)

func withSecrets(t *testing.T, address string) origin.Origin {
	source := strings.Replace(address, "://", "://me:"+secret+"@", 1) + "/?token=" + secret
	return origintest.Open(t, source, origin.Options{Headers: []string{"X-Key: " + secret}})
}

func TestSecretsFollowARedirectOnlyToTheSameHost(t *testing.T) {
	home, mirror := origintest.NewWeb(t), origintest.NewWeb(t)
	want := mirror.Add("signed.mp4", 1000)
	home.Mangle(func(w http.ResponseWriter, r *http.Request, _ http.HandlerFunc) {
		_, password, _ := r.BasicAuth()
		switch {
		case password != secret || r.Header.Get("X-Key") != secret || r.URL.Query().Get("token") != secret:
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == "/a.mp4":
			http.Redirect(w, r, "/moved.mp4", http.StatusMovedPermanently)
		default:
			http.Redirect(w, r, mirror.URL+"/signed.mp4?signature=1", http.StatusFound)
		}
	})
	mirror.Mangle(func(w http.ResponseWriter, r *http.Request, serve http.HandlerFunc) {
		if seen := fmt.Sprint(r.URL, r.Header); strings.Contains(seen, secret) || r.Header.Get("Authorization") != "" {
			t.Errorf("the other host saw %s", seen)
		}
		if r.Method != http.MethodGet { // a signature is good for one method
			w.WriteHeader(http.StatusForbidden)
			return
		}
		serve(w, r)
	})
	if got, err := readAll(t, withSecrets(t, home.URL), "a.mp4"); !bytes.Equal(got, want) {
		t.Errorf("read %d bytes, %v", len(got), err)
	}
}

func TestErrorsHoldNoSecrets(t *testing.T) {
	redirect := func(to string) origintest.Mangler {
		return func(w http.ResponseWriter, _ *http.Request, _ http.HandlerFunc) {
			w.Header().Set("Location", to)
			w.WriteHeader(http.StatusFound)
		}
	}
	for name, mangler := range map[string]origintest.Mangler{
		"hang up":      origintest.HangUp,
		"loop":         redirect("/again?token=" + secret),
		"bad location": redirect("http://[bad/?token=" + secret),
		"dead mirror":  redirect("http://" + nginxtest.Address(t) + "/?token=" + secret),
		"echo": func(w http.ResponseWriter, r *http.Request, _ http.HandlerFunc) {
			http.Error(w, fmt.Sprint(r.URL, r.Header), http.StatusUnauthorized)
		},
	} {
		web := origintest.NewWeb(t)
		web.Mangle(mangler)
		o := withSecrets(t, web.URL)
		_, statErr := o.Stat(t.Context(), "a.mp4")
		_, listErr := o.List(t.Context(), "")
		_, readErr := o.Read(t.Context(), "a.mp4", origin.Info{Size: 1}, origin.Range{End: 1})
		for _, err := range []error{o.Check(t.Context()), statErr, listErr, readErr} {
			if err == nil || strings.Contains(err.Error(), secret) || errors.Is(err, fs.ErrNotExist) {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestAnUntrustedCertificateIsRefused(t *testing.T) {
	server := httptest.NewTLSServer(http.NotFoundHandler())
	defer server.Close()
	if err := origintest.Open(t, server.URL, origin.Options{}).Check(t.Context()); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("Check = %v", err)
	}
}

func TestNamesAreFoundWithoutAnIndex(t *testing.T) {
	const path = "shows/one/a.mp4"
	bare := origintest.NewWeb(t)
	want, root, address := bare.Add(path, 1000), t.TempDir(), nginxtest.Address(t)
	origintest.WriteFile(t, root, path, want)
	nginxtest.Start(t, address, fmt.Sprintf("server { listen %s; root %s; }", address, root))
	for _, source := range []string{bare.URL, "http://" + address} {
		o := origintest.Open(t, source, origin.Options{})
		must(t, o.Check(t.Context()))
		if !stat(t, o, "shows").IsDir || !stat(t, o, "shows/one").IsDir || len(list(t, o, "shows")) > 0 {
			t.Errorf("%s: want directories that look empty", source)
		}
		if got, err := readAll(t, o, path); !bytes.Equal(got, want) {
			t.Errorf("%s: read %d bytes, %v", source, len(got), err)
		}
		if _, err := o.Stat(t.Context(), "shows/one/b.mp4"); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: a missing file gives %v", source, err)
		}
	}
}

func TestAnIndexListsOnlyItsOwnChildren(t *testing.T) {
	web := origintest.NewWeb(t)
	web.Mangle(func(w http.ResponseWriter, _ *http.Request, _ http.HandlerFunc) {
		fmt.Fprintf(w, `<html><a href="?C=N;O=D">sort</a><a href="../">up</a><a href="#top"></a><a href="/">home</a>
			<A HREF='a%%20b.mp4'><img src=icon.png></A><a href="./a b.mp4">again</a><a href="/v/sub/">sub</a>
			<a href="%s/v/R&amp;D.mp4?dl=1"></a><a href="http://elsewhere.invalid/v/x.mp4"></a><a href="sub/deep.mp4"></a>
			<a href="/other/x.mp4"></a><a href="%%2e%%2e/"></a><a href="a%%2Fb"></a><a href="mailto:x"></a><a href="%%zz"></a>`, web.URL)
	})
	got := list(t, origintest.Open(t, web.URL+"/v", origin.Options{}), "")
	if want := []string{"R&D.mp4", "a b.mp4", "sub/"}; !slices.Equal(got, want) {
		t.Errorf("listed %q, want %q", got, want)
	}
}

func TestSizeIsFoundWithoutHeadOrLength(t *testing.T) {
	want := origintest.Content("a.mp4", 50_000)
	for name, mangler := range map[string]origintest.Mangler{
		"no HEAD": func(w http.ResponseWriter, r *http.Request, serve http.HandlerFunc) {
			if r.Method == http.MethodHead {
				w.WriteHeader(http.StatusMethodNotAllowed)
				return
			}
			serve(w, r)
		},
		"no length": func(w http.ResponseWriter, _ *http.Request, _ http.HandlerFunc) { _, _ = w.Write(want) },
	} {
		web := origintest.NewWeb(t)
		web.Put("a.mp4", want)
		web.Mangle(mangler)
		if got, err := readAll(t, origintest.Open(t, web.URL, origin.Options{}), "a.mp4"); !bytes.Equal(got, want) {
			t.Errorf("%s: read %d bytes, %v", name, len(got), err)
		}
	}
}

func TestLastModifiedIsTheVersionWithoutAnETag(t *testing.T) {
	var day atomic.Int32
	web := origintest.NewWeb(t)
	web.Mangle(func(w http.ResponseWriter, _ *http.Request, _ http.HandlerFunc) {
		w.Header().Set("Last-Modified", fmt.Sprintf("Mon, %02d Jan 2024 00:00:00 GMT", day.Load()+1))
		fmt.Fprint(w, "video")
	})
	o := origintest.Open(t, web.URL, origin.Options{})
	old := stat(t, o, "a.mp4")
	day.Add(7)
	if _, err := o.Read(t.Context(), "a.mp4", old, origin.Range{End: 5}); !errors.Is(err, origin.ErrChanged) {
		t.Errorf("Read = %v", err)
	}
}
