package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"

	"ebbfs/policy"
)

const (
	start    = policy.Time(1_700_000_000_000)
	grain    = 4096
	capacity = 300 * grain
	videos   = 200
)

// variants take the paths that a policy's defaults leave out.
var variants = []string{
	"lia:epsilon=0.5:daytime=evict:damage=t+0.1t^2", "lia:retention=30d:night=5", "lia-oracle:epsilon=0.5",
	"lru:admit=2:admit-history=5000", "popularity:admit-gap=6h:admit-age=1d:admit-history=5000", "lru:admit-oracle=binary",
	"ebb:wear-weight=0", "ebb:retention=2d",
	"lru:retention=2d", "chunk-lru:chunks=3:nu=0.6", "waterfill:chunks=3", "plfu:window=2d",
	"s3fifo:admit=2", "lru:admit-gap=1d:admit-age=3d:admit-history=100",
	"lru:admit=3:admit-oracle=perfect", "hrs:restrain=off:correct=off", "hrs:refit=1h:excite-decay=1s",
}

// eachSpec runs a check on every policy of the catalog and on the variants.
func eachSpec(t *testing.T, check func(*testing.T, Spec)) {
	texts := slices.Clone(variants)
	for _, definition := range definitions {
		texts = append(texts, definition.Name)
	}
	for _, text := range texts {
		t.Run(text, func(t *testing.T) { check(t, mustParse(t, text)) })
	}
}

// eachOnline is eachSpec for what can run on a mount.
func eachOnline(t *testing.T, check func(*testing.T, Spec)) {
	eachSpec(t, func(t *testing.T, spec Spec) {
		if !spec.Oracle() {
			check(t, spec)
		}
	})
}

func mustParse(t *testing.T, text string) Spec {
	t.Helper()
	spec, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// sizeOf gives the videos a spread of sizes. Some are empty or tiny, and some
// larger than the cache.
func sizeOf(object policy.ID) policy.Bytes {
	switch object % 40 {
	case 7:
		return 0
	case 8:
		return 1
	case 9:
		return 2 * capacity
	}
	return policy.Bytes(1000 + object*7919%(40*grain))
}

// workload is 20 days of views of videos that come out, peak and fade. Most
// views stop early and some skip the start.
func workload(seed uint64) []policy.Request {
	random := rand.New(rand.NewPCG(seed, 0))
	views := 1500
	if testing.Short() {
		views = 300
	}
	requests := make([]policy.Request, views)
	for i := range requests {
		progress := float64(i) / float64(views)
		newest := int(progress * videos)
		object := policy.ID(1 + (newest+videos-int(random.ExpFloat64()*15)%videos)%videos)
		if random.IntN(3) == 0 {
			object = policy.ID(1 + newest/25*25)
		}
		size := sizeOf(object)
		span := policy.Span{End: min(size, 1+policy.Bytes(1.5*random.Float64()*float64(size)))}
		if random.IntN(8) == 0 {
			span.Start = span.End / 2
		}
		at := start.Add(policy.Duration(progress * float64(20*policy.Day)))
		requests[i] = policy.Request{At: at, Object: object, Size: size, Span: span, User: policy.User(random.IntN(50))}
	}
	return requests
}

func mountConfig() policy.Config {
	return policy.Config{
		Capacity: capacity, Grain: grain, Page: 512, Partial: true,
		Classes: []policy.Class{
			{Retention: 3 * policy.Day, Cycles: 150000}, {Retention: 30 * policy.Day, Cycles: 30000},
			{Retention: policy.Year, Cycles: 6000}, {Retention: 3 * policy.Year, Cycles: 3000},
		},
		ReadFile: func(string) ([]byte, error) { return nil, errors.New("no such file") },
	}
}

// rig stands where storage would. It keeps its own books from what the cache
// tells its listener, and fails the test when they break a rule.
type rig struct {
	*policy.Cache
	t    *testing.T
	held map[partName]bool
	// decisions lists everything that the listener heard.
	decisions []decision
	// rename maps the workload's IDs to the cache's and back.
	rename func(policy.ID) policy.ID
	onDrop func(policy.ID, policy.Reason)
}

type partName struct {
	object policy.ID
	index  int32
}

type decision struct {
	what        string
	part        partName
	span        policy.Span
	at, expires policy.Time
}

func newRig(t *testing.T, build func(policy.Config) (*policy.Cache, error), config policy.Config) *rig {
	t.Helper()
	r := &rig{t: t, held: map[partName]bool{}, rename: func(id policy.ID) policy.ID { return id }}
	config.Listener = r
	var err error
	if r.Cache, err = build(config); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) note(what string, e *policy.Entry, span policy.Span) {
	r.decisions = append(r.decisions, decision{what, partName{r.rename(e.Object), e.Index}, span, r.Now(), e.Expires})
}

func (r *rig) Stored(e *policy.Entry, span policy.Span, _ bool) {
	if e.Expires <= r.Now() || span.Intersect(e.Span) != span || r.Used() > r.Config().Capacity {
		r.t.Fatalf("stored %v of %+v at %d, with %d in use", span, e, r.Now(), r.Used())
	}
	r.held[partName{e.Object, e.Index}] = true
	r.note("stored", e, span)
}

func (r *rig) Renewed(e *policy.Entry) {
	if e.Expires <= r.Now() {
		r.t.Fatalf("renewed %+v into the past", e)
	}
	r.held[partName{e.Object, e.Index}] = true
	r.note("renewed", e, e.Span)
}

func (r *rig) Dropped(e *policy.Entry, why policy.Reason) {
	name := partName{e.Object, e.Index}
	if !r.held[name] {
		r.t.Fatalf("dropped %+v, which is not held", e)
	}
	if r.Pinned(e.Object) {
		r.t.Fatalf("dropped pinned %+v", e)
	}
	if r.onDrop != nil {
		r.onDrop(e.Object, why)
	}
	delete(r.held, name)
	r.note(why.String(), e, e.Span)
}

// audit compares the books.
func (r *rig) audit() {
	r.t.Helper()
	var used policy.Space
	for name := range r.held {
		slot := r.Find(name.object, name.index)
		if slot == policy.NoSlot {
			r.t.Fatalf("%v left unannounced", name)
		}
		e := r.Entry(slot)
		if used += e.Space; e.Expires <= r.Now() {
			r.t.Fatalf("%+v is held past its retention", e)
		}
	}
	if used != r.Used() || used > r.Config().Capacity {
		r.t.Fatalf("entries take %d; the cache counts %d of %d", used, r.Used(), r.Config().Capacity)
	}
}

// play serves requests and audits the cache on the way.
func (r *rig) play(requests []policy.Request) {
	r.t.Helper()
	for i, request := range requests {
		request.Object = r.rename(request.Object)
		if hit := r.Request(&request); hit < 0 || hit > request.Span.Len() {
			r.t.Fatalf("%d bytes of %+v hit", hit, request)
		}
		if i%32 == 0 {
			r.audit()
		}
	}
	r.audit()
}

var unprintable = regexp.MustCompile(`^$|NaN|[+-]Inf|%!`)

// explain asks about an object and checks that the answer can be shown.
func (r *rig) explain(object policy.ID) policy.Explanation {
	r.t.Helper()
	explanation := r.Explain(r.rename(object), sizeOf(object))
	if forecast := explanation.ViewsPerDay; forecast != nil && !(*forecast >= 0 && *forecast < math.Inf(1)) {
		r.t.Fatalf("the forecast for %d is %v", object, *forecast)
	}
	for _, reason := range explanation.Reasons {
		if unprintable.MatchString(reason) {
			r.t.Fatalf("the reason for %d reads %q", object, reason)
		}
	}
	return explanation
}

// saved lists what storage would find after a restart.
func (r *rig) saved() (runs []policy.Saved) {
	for _, name := range slices.SortedFunc(maps.Keys(r.held), func(a, b partName) int {
		return cmp.Or(cmp.Compare(a.object, b.object), cmp.Compare(a.index, b.index))
	}) {
		e := r.Entry(r.Find(name.object, name.index))
		for _, span := range e.Held() {
			runs = append(runs, policy.Saved{
				Object: e.Object, ObjectSize: e.ObjectSize, Span: span,
				Written: e.Written, Expires: e.Expires, LastUse: e.LastUse, Hits: e.Hits,
			})
		}
	}
	return runs
}

// restore loads runs and enters them in the books.
func (r *rig) restore(now policy.Time, runs []policy.Saved) {
	r.t.Helper()
	r.Restore(now, runs)
	for _, run := range runs {
		var held policy.Bytes
		for e := range r.Entries(run.Object, run.ObjectSize) {
			r.held[partName{e.Object, e.Index}] = true
			held += e.HeldBytes(run.Span)
		}
		if held != run.Span.Len() {
			r.t.Fatalf("%d bytes of %+v came back", held, run)
		}
	}
	r.audit()
}

// firstDifference describes where two lists of decisions part, or is empty.
func firstDifference(a, b []decision) string {
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			return fmt.Sprintf("decision %d is %+v against %+v", i, a[i], b[i])
		}
	}
	if len(a) != len(b) {
		return fmt.Sprintf("%d decisions against %d", len(a), len(b))
	}
	return ""
}
