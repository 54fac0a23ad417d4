package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/html"
)

// maxIndexSize holds about half a million of nginx's lines.
const maxIndexSize = 64 << 20

// List reads the directory's index page. Without one the directory looks empty.
func (w *web) List(ctx context.Context, path string) ([]Entry, error) {
	if err := checkWebPath(path); err != nil {
		return nil, err
	}
	response, err := w.request(ctx, http.MethodGet, asPrefix(path), "")
	if noIndex(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	defer discard(response)
	if !strings.Contains(response.Header.Get("Content-Type"), "html") {
		return nil, nil
	}
	page := &io.LimitedReader{R: response.Body, N: maxIndexSize + 1}
	entries, err := parseIndex(page, response.Request.URL)
	if page.N == 0 {
		return nil, fmt.Errorf("the index page is larger than %d MiB", maxIndexSize>>20)
	}
	return entries, err
}

// parseIndex returns the links on a page that lead to the page's own children.
func parseIndex(page io.Reader, address *url.URL) ([]Entry, error) {
	var entries []Entry
	seen := map[string]bool{}
	tokens := html.NewTokenizer(page)
	for tokens.Next() != html.ErrorToken {
		token := tokens.Token()
		if token.Data != "a" {
			continue
		}
		for _, attribute := range token.Attr {
			if attribute.Key != "href" {
				continue
			}
			if entry, ok := childAt(address, attribute.Val); ok && !seen[entry.Name] {
				seen[entry.Name] = true
				entries = append(entries, entry)
			}
		}
	}
	if err := tokens.Err(); !errors.Is(err, io.EOF) {
		return nil, err
	}
	return entries, nil
}

func childAt(page *url.URL, link string) (Entry, bool) {
	target, err := page.Parse(link)
	if err != nil || hostOf(target) != hostOf(page) || target.Path == page.Path {
		return Entry{}, false
	}
	// A redirect may have led to a page such as index.html inside the directory.
	directory := page.Path[:strings.LastIndexByte(page.Path, '/')+1]
	name, inside := strings.CutPrefix(target.Path, directory)
	name, isDir := strings.CutSuffix(name, "/")
	return Entry{Name: name, Info: Info{IsDir: isDir}, NameOnly: !isDir}, inside && validName(name)
}
