package names

import (
	"errors"
	"io/fs"
	"maps"
	"strings"
	"time"

	"ebbfs/fs/origin"
)

// leastPruneAt is how many names are remembered before expired ones are forgotten.
const leastPruneAt = 1 << 16

// node is the latest answer about a path.
type node struct {
	info origin.Info
	// refusal, if set, says that the path does not exist or may not be seen.
	refusal error
	// asked is when the question behind the answer was put.
	asked, expires time.Time

	children map[string]*node
	listing  *listing
	// neighbours is set once the directory has been looked ahead in.
	neighbours *neighbours
}

func (n *node) fact() Fact { return Fact{n.info, max(0, time.Until(n.expires))} }

// Join returns the path of a name in a directory.
func Join(directory, name string) string {
	if directory == "" {
		return name
	}
	return directory + "/" + name
}

func split(path string) (directory, name string) {
	slash := strings.LastIndexByte(path, '/')
	return path[:max(0, slash)], path[slash+1:]
}

func (c *Cache) find(path string) *node {
	n := c.root
	for name := range strings.SplitSeq(path, "/") {
		if n != nil && name != "" {
			n = n.children[name]
		}
	}
	return n
}

// make returns a path's node. New ones are expired directories.
func (c *Cache) make(path string) *node {
	n := c.root
	for name := range strings.SplitSeq(path, "/") {
		if name == "" {
			continue
		}
		if n.children == nil {
			n.children = map[string]*node{}
		}
		if n.children[name] == nil {
			n.children[strings.Clone(name)] = &node{info: origin.Info{IsDir: true}}
			c.added++
		}
		n = n.children[name]
	}
	return n
}

// learn records an answer, unless that of a later question is in already.
func (c *Cache) learn(path string, info origin.Info, asked time.Time) {
	n := c.make(path)
	if asked.Before(n.asked) {
		return
	}
	switch {
	case n.info.IsDir != info.IsDir:
		c.forget(path, n)
	case !Same(n.info, info) && c.store.Lookup(path) != nil:
		c.Object(path, info) // drops the old version's chunks
	}
	n.info, n.refusal, n.asked, n.expires = info, nil, asked, asked.Add(c.ttl)
}

func (c *Cache) learnRefusal(path string, refusal error) {
	n := c.make(path)
	if errors.Is(refusal, fs.ErrNotExist) {
		c.forget(path, n)
	} else if n.refusal == nil {
		c.log.Warn("the origin refuses access", "path", path, "cause", refusal)
	}
	now := time.Now()
	n.refusal, n.asked, n.expires = refusal, now, now.Add(min(c.ttl, brief))
}

// forget drops the chunks of all that is at or under a path.
func (c *Cache) forget(path string, n *node) {
	if !n.info.IsDir {
		c.store.Forget(path)
	}
	for name, child := range n.children {
		c.forget(Join(path, name), child)
	}
	n.children, n.listing, n.neighbours = nil, nil, nil
}

// pruneIfLarge bounds the tree by what is cached or in recent use.
func (c *Cache) pruneIfLarge() {
	if c.added < max(leastPruneAt, c.kept) {
		return
	}
	cached := map[*node]bool{}
	for _, object := range c.store.Objects() {
		cached[c.find(object.Path())] = true
	}
	// Those who wait for an answer have yet to read it.
	cutoff := time.Now().Add(-brief)
	c.added, c.kept = 0, 0
	var prune func(name string, n *node) bool
	prune = func(_ string, n *node) bool {
		maps.DeleteFunc(n.children, prune)
		c.kept += len(n.children)
		if n.listing != nil && n.listing.expires.Before(cutoff) {
			n.listing = nil
		}
		return len(n.children) == 0 && n.listing == nil && !cached[n] && n.expires.Before(cutoff)
	}
	prune("", c.root)
}
