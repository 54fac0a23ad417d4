package names

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"sync"
	"time"

	"ebbfs/fs/internal/fetch"
	"ebbfs/fs/origin"
	"ebbfs/fs/store"
)

const (
	// brief is the longest life of "no such file", so that a new file soon
	// shows, and of an answer that the origin could not confirm.
	brief = time.Second
	// grace is how long the origin is waited for when an old answer would do.
	grace = 2 * time.Second
	// While it is away it is tried once per brief, with probeGrace.
	probeGrace = 200 * time.Millisecond
)

// Cache answers for the origin. Paths are those of package origin.
type Cache struct {
	fetcher *fetch.Fetcher
	store   *store.Store
	ttl     time.Duration
	log     *slog.Logger

	life    context.Context
	end     context.CancelFunc
	workers sync.WaitGroup

	// mu guards what follows, and every node.
	mu   sync.Mutex
	root *node
	// added counts the nodes made since the last pruning, which left kept.
	added, kept int
	questions   map[question]*inquiry
	away        bool
	nextProbe   time.Time
}

type question struct {
	path    string
	listing bool
}

// inquiry is a question to the origin, shared by all who have it. Its answer
// goes into the tree.
type inquiry struct {
	done chan struct{}
	err  error
}

// New starts a Cache that knows the store's objects. It must be closed.
func New(fetcher *fetch.Fetcher, s *store.Store, ttl time.Duration, log *slog.Logger) *Cache {
	c := &Cache{
		fetcher: fetcher, store: s, ttl: ttl, log: log,
		root:      &node{info: origin.Info{IsDir: true}},
		questions: map[question]*inquiry{},
	}
	c.life, c.end = context.WithCancel(context.Background())
	for _, object := range s.Objects() {
		c.make(object.Path()).info = Describe(object)
	}
	return c
}

// Close ends the questions that are under way.
func (c *Cache) Close() {
	c.mu.Lock()
	c.end()
	c.mu.Unlock()
	c.workers.Wait()
}

// Fact is what is known of a path.
type Fact struct {
	origin.Info
	// Life is how much longer it may be relied on.
	Life time.Duration
}

// Known returns a fact that is within its life, without asking the origin.
func (c *Cache) Known(path string) (Fact, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if n := c.find(path); n != nil && n.refusal == nil && time.Now().Before(n.expires) {
		return n.fact(), true
	}
	return Fact{}, false
}

// Stat describes a path. With an error, the fact's Life is that of the error.
func (c *Cache) Stat(ctx context.Context, path string) (Fact, error) {
	return c.stat(ctx, path, true)
}

func (c *Cache) stat(ctx context.Context, path string, lookAhead bool) (Fact, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if path == "" {
		return Fact{c.root.info, c.ttl}, nil
	}
	n := c.find(path)
	if n != nil && time.Now().Before(n.expires) {
		return n.fact(), n.refusal
	}
	err := c.ask(ctx, question{path: path}, n != nil && n.refusal == nil, func() error {
		return c.refresh(path, lookAhead)
	})
	switch n = c.find(path); {
	case n != nil && (err == nil || fetch.Definite(err)):
		return n.fact(), n.refusal
	case n != nil && n.refusal == nil && ctx.Err() == nil:
		return Fact{n.info, min(c.ttl, brief)}, nil
	case err == nil:
		err = fs.ErrNotExist // its directory went meanwhile
	}
	return Fact{}, err
}

// Doubt ends the life of what is known of a path.
func (c *Cache) Doubt(path string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if n := c.find(path); n != nil {
		n.expires = time.Time{}
	}
}

var errNoAnswer = errors.New("the origin is not answering")

// ask has a question put once, however many have it, and waits for the outcome
// with the lock released. With an old answer at hand it waits only a little.
func (c *Cache) ask(ctx context.Context, q question, haveOld bool, put func() error) error {
	var impatience <-chan time.Time
	switch now := time.Now(); {
	case c.life.Err() != nil, haveOld && c.away && now.Before(c.nextProbe):
		return errNoAnswer
	case haveOld && c.away:
		c.nextProbe, impatience = now.Add(brief), time.After(probeGrace)
	case haveOld:
		impatience = time.After(grace)
	}
	i := c.questions[q]
	if i == nil {
		i = &inquiry{done: make(chan struct{})}
		c.questions[q] = i
		c.workers.Go(func() { c.conclude(q, i, put()) })
	}
	c.mu.Unlock()
	select {
	case <-i.done:
		c.mu.Lock()
		return i.err
	case <-ctx.Done():
		c.mu.Lock()
		return ctx.Err()
	case <-impatience:
		c.mu.Lock()
		// A long listing is no sign of trouble.
		if !q.listing {
			c.noteOutcome(errNoAnswer)
		}
		return errNoAnswer
	}
}

func (c *Cache) conclude(q question, i *inquiry, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.questions, q)
	i.err = err
	close(i.done)
	c.noteOutcome(err)
	c.pruneIfLarge()
}

// Away reports whether the origin failed when it was last asked.
func (c *Cache) Away() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.away
}

// Note takes the outcome of a question that someone else put to the origin.
func (c *Cache) Note(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.noteOutcome(err)
}

// noteOutcome logs the origin's going and coming, once each.
func (c *Cache) noteOutcome(err error) {
	away := err != nil && !fetch.Definite(err)
	switch {
	case away == c.away || c.life.Err() != nil:
	case away:
		c.log.Warn("the origin is failing; serving what is cached", "cause", err)
		c.nextProbe = time.Now().Add(brief)
	default:
		c.log.Info("the origin answers again")
	}
	c.away = away
}

// slowAnswer is a round trip long enough to be worth saving.
const slowAnswer = 5 * time.Millisecond

func (c *Cache) refresh(path string, lookAhead bool) error {
	asked := time.Now()
	info, err := c.fetcher.Stat(c.life, path)
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case err == nil:
		c.learn(path, info, asked)
		if lookAhead && !info.IsDir && time.Since(asked) > slowAnswer {
			c.lookAhead(path)
		}
	case fetch.Definite(err):
		c.learnRefusal(path, err)
	}
	return err
}
