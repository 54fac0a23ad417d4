package catalog

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"testing"

	"ebbfs/policy"
)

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
