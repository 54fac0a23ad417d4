package names

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"ebbfs/fs/internal/fetch"
)

const (
	// mostChecked is how many bare names a listing asks about, so that "ls -l"
	// need not do so one by one.
	mostChecked = 1024
	// parallelChecks is how many such questions are under way at once.
	parallelChecks = 16
)

// Entry is a name in a directory.
type Entry struct {
	Name  string
	IsDir bool
}

type listing struct {
	entries []Entry
	expires time.Time
}

// List returns a directory's entries by name: those that the origin lists, and
// any others that it has confirmed since.
func (c *Cache) List(ctx context.Context, path string) ([]Entry, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	n := c.make(path)
	if n.listing != nil && time.Now().Before(n.listing.expires) {
		return n.entries(), nil
	}
	// Names from the store alone are a last resort, as a listing would be partial.
	haveOld := n.listing != nil || (c.away && len(n.children) > 0)
	err := c.ask(ctx, question{path, true}, haveOld, func() error { return c.refreshListing(path) })
	n = c.make(path)
	entries := n.entries()
	if err != nil && (fetch.Definite(err) || ctx.Err() != nil || (n.listing == nil && len(entries) == 0)) {
		return nil, err
	}
	return entries, nil
}

func (n *node) entries() []Entry {
	var entries []Entry
	for name, child := range n.children {
		if child.leadsToFile() {
			entries = append(entries, Entry{name, child.info.IsDir})
		}
	}
	if n.listing != nil {
		for _, entry := range n.listing.entries {
			if child := n.children[entry.Name]; child == nil || (!child.gone() && !child.leadsToFile()) {
				entries = append(entries, entry)
			}
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries
}

// leadsToFile keeps a directory that was only a guess out of listings.
func (n *node) leadsToFile() bool {
	for _, child := range n.children {
		if child.leadsToFile() {
			return true
		}
	}
	return !n.info.IsDir && !n.gone()
}

func (n *node) gone() bool { return errors.Is(n.refusal, fs.ErrNotExist) }

func (c *Cache) refreshListing(path string) error {
	asked := time.Now()
	found, err := c.fetcher.List(c.life, path)
	if err != nil {
		if fetch.Definite(err) {
			c.Doubt(path)
		}
		return err
	}

	c.mu.Lock()
	n := c.make(path)
	if path == "" && len(found) == 0 && n.listing == nil {
		c.log.Info("the origin lists nothing: it is empty, has no index page, or its path is wrong")
	}
	fresh := &listing{entries: make([]Entry, len(found)), expires: asked.Add(c.ttl)}
	listed := make(map[string]bool, len(found))
	var unsure []string
	for i, entry := range found {
		fresh.entries[i], listed[entry.Name] = Entry{entry.Name, entry.IsDir}, true
		if !entry.NameOnly {
			c.learn(Join(path, entry.Name), entry.Info, asked)
			continue
		}
		if child := n.children[entry.Name]; child != nil && child.gone() {
			delete(n.children, entry.Name)
		}
		if len(unsure) < mostChecked {
			unsure = append(unsure, entry.Name)
		}
	}
	for name, child := range n.children {
		if !listed[name] && !child.gone() && child.asked.Before(asked) {
			child.expires = time.Time{}
			unsure = append(unsure, name)
		}
	}
	c.mu.Unlock()

	c.check(path, unsure)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.make(path).listing = fresh
	return nil
}

// check asks about several names of a directory at once, until the origin fails.
func (c *Cache) check(directory string, names []string) {
	group, ctx := errgroup.WithContext(c.life)
	group.SetLimit(parallelChecks)
	for _, name := range names {
		if ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			if _, err := c.stat(ctx, Join(directory, name), false); !fetch.Definite(err) {
				return err
			}
			return nil
		})
	}
	_ = group.Wait() // Whoever needs one of the names asks again.
}
