package names

import (
	"context"
	"slices"
	"time"
)

const (
	// lookAheadBy is how many names after the one looked up are asked about.
	lookAheadBy = 32
	// A directory that is larger, or slower to list, is not looked ahead in.
	mostNeighbours   = 10_000
	lookAheadListing = 2 * time.Second
	// leastLookAheadTTL gives the answers time to be used.
	leastLookAheadTTL = 5 * time.Second
)

// neighbours is the order of a directory's files, listed once: a hint only.
type neighbours struct {
	names []string
	// last is the position of the latest name that had to be waited for.
	last int
}

// lookAhead asks in the background about the files after one that had to be
// waited for, if the directory is small or is being read in order. The next
// episode or segment then starts one round trip sooner. It runs under the lock.
func (c *Cache) lookAhead(path string) {
	if c.ttl < leastLookAheadTTL || c.life.Err() != nil {
		return
	}
	directory, name := split(path)
	n := c.make(directory)
	if n.neighbours != nil {
		next := n.neighbours.after(name)
		c.workers.Go(func() { c.check(directory, next) })
		return
	}
	order := &neighbours{last: -lookAheadBy}
	n.neighbours = order
	c.workers.Go(func() {
		names := c.fileNames(directory)
		c.mu.Lock()
		order.names = names
		next := order.after(name)
		c.mu.Unlock()
		c.check(directory, next)
	})
}

func (c *Cache) fileNames(directory string) (names []string) {
	ctx, cancel := context.WithTimeout(c.life, lookAheadListing)
	defer cancel()
	entries, err := c.fetcher.List(ctx, directory)
	if err != nil || len(entries) > mostNeighbours {
		return nil
	}
	for _, entry := range entries {
		if !entry.IsDir {
			names = append(names, entry.Name)
		}
	}
	slices.Sort(names)
	return names
}

func (order *neighbours) after(name string) []string {
	if len(order.names) <= lookAheadBy {
		return order.names
	}
	at, _ := slices.BinarySearch(order.names, name)
	step := at - order.last
	order.last = at
	if step <= 0 || step > lookAheadBy+1 {
		return nil
	}
	return order.names[at:min(len(order.names), at+1+lookAheadBy)]
}
