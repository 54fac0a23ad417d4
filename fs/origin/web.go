package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strings"
)

// web is an origin on an HTTP or HTTPS server.
type web struct {
	// base has no user info and ends in a slash. Its query goes with every request.
	base      *url.URL
	header    http.Header
	transport *http.Transport
}

var _ Origin = (*web)(nil)

func openWeb(address *url.URL, options Options) (Origin, error) {
	if address.Hostname() == "" {
		return nil, errors.New("origin: the URL has no host")
	}
	header, err := parseHeaders(options.Headers)
	if err != nil {
		return nil, err
	}
	if user := address.User; user != nil && header.Get("Authorization") == "" {
		password, _ := user.Password()
		(&http.Request{Header: header}).SetBasicAuth(user.Username(), password)
	}
	base := &url.URL{
		Scheme:   address.Scheme,
		Host:     hostOf(address),
		Path:     strings.TrimRight(address.Path, "/") + "/",
		RawPath:  strings.TrimRight(address.EscapedPath(), "/") + "/",
		RawQuery: address.RawQuery,
	}
	return &web{base, header, newTransport()}, nil
}

func (w *web) String() string { return w.base.Scheme + "://" + w.base.Host + w.base.EscapedPath() }

func (w *web) Local() bool { return false }

func (w *web) Close() { w.transport.CloseIdleConnections() }

// locate escapes all but unreserved characters, since some servers read "+" as
// a space or ";" as the end of a name.
func (w *web) locate(path string) *url.URL {
	target := *w.base
	target.Path += path
	target.RawPath += strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape(path))
	return &target
}

// Check takes 403 and 404 for a server without index pages.
func (w *web) Check(ctx context.Context) error {
	if _, err := w.head(ctx, ""); err != nil && !noIndex(err) {
		return fmt.Errorf("origin %s: %w", w, err)
	}
	return nil
}

func noIndex(err error) bool {
	var status statusError
	return errors.As(err, &status) && status/100 == 4 &&
		status != http.StatusUnauthorized && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout
}

// checkWebPath also refuses ".." between backslashes, which Windows servers follow.
func checkWebPath(path string) error {
	if strings.Contains("/"+strings.ReplaceAll(path, `\`, "/")+"/", "/../") {
		return fs.ErrNotExist
	}
	return checkPath(path)
}

func (w *web) Stat(ctx context.Context, path string) (Info, error) {
	if err := checkWebPath(path); err != nil {
		return Info{}, err
	}
	if path == "" {
		return Info{IsDir: true}, nil
	}
	info, err := w.statFile(ctx, path)
	if errors.Is(err, errDirectory) || (noIndex(err) && w.isDirectory(ctx, path, err)) {
		return Info{IsDir: true}, nil
	}
	return info, err
}

// isDirectory looks again at a name that was refused as a file.
func (w *web) isDirectory(ctx context.Context, name string, asFile error) bool {
	if _, err := w.head(ctx, name+"/"); err == nil {
		return true
	}
	if !looksLikeDirectory(name) {
		return false
	}
	// A server that denies even the parent knows no directories, like a CDN
	// before a bucket. Only a guess lets a path through it be walked.
	parent, _ := path.Split(name)
	_, err := w.head(ctx, parent)
	return errors.Is(err, asFile)
}

// looksLikeDirectory is the guess for an origin that cannot tell.
func looksLikeDirectory(name string) bool { return path.Ext(name) == "" }

// head falls back to a GET of one byte where HEAD is not served, as behind a
// redirect to a URL signed for GET.
func (w *web) head(ctx context.Context, path string) (*http.Response, error) {
	response, err := w.request(ctx, http.MethodHead, path, "")
	var status statusError
	if errors.As(err, &status) &&
		(status == http.StatusMethodNotAllowed || status == http.StatusNotImplemented || status == http.StatusForbidden) {
		return w.peek(ctx, path)
	}
	if err == nil {
		discard(response)
	}
	return response, err
}

// peek returns the headers of a GET, with ContentLength set to the file's size
// or to -1.
func (w *web) peek(ctx context.Context, path string) (*http.Response, error) {
	response, err := w.request(ctx, http.MethodGet, path, Range{0, 1}.header())
	if errors.Is(err, statusError(http.StatusRequestedRangeNotSatisfiable)) {
		response, err = w.request(ctx, http.MethodGet, path, "") // an empty file has no first byte
	}
	if err != nil {
		return nil, err
	}
	discard(response)
	if _, size, ok := parseContentRange(response.Header.Get("Content-Range")); ok {
		response.ContentLength = size
	} else if response.StatusCode == http.StatusPartialContent {
		response.ContentLength = -1
	}
	return response, nil
}

func (w *web) statFile(ctx context.Context, path string) (Info, error) {
	response, err := w.head(ctx, path)
	if err == nil && response.ContentLength < 0 {
		response, err = w.peek(ctx, path)
	}
	if err != nil {
		return Info{}, err
	}
	if response.ContentLength < 0 {
		return w.measure(ctx, path)
	}
	return infoOf(response.Header, response.ContentLength), nil
}

// measure reads a file through, for a server that never states a length.
func (w *web) measure(ctx context.Context, path string) (Info, error) {
	response, err := w.request(ctx, http.MethodGet, path, "")
	if err != nil {
		return Info{}, err
	}
	size, err := io.Copy(io.Discard, response.Body)
	return infoOf(response.Header, size), errors.Join(err, response.Body.Close())
}

func (w *web) Read(ctx context.Context, path string, file Info, want Range) (*Body, error) {
	if err := checkWebPath(path); err != nil {
		return nil, err
	}
	return readRange(file, want, func(ranges string) (answer, error) {
		response, err := w.request(ctx, http.MethodGet, path, ranges)
		if errors.Is(err, errDirectory) {
			err = ErrChanged
		}
		if err != nil {
			return answer{}, err
		}
		return answer{response.Header, response.ContentLength, response.Body}, nil
	})
}
