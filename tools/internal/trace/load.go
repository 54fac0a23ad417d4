package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"golang.org/x/sync/errgroup"

	"ebbfs/policy"
	"ebbfs/tools/internal/textio"
)

// Options say how to read a trace. The zero value detects everything.
type Options struct {
	Mapping Mapping
	// TimeUnit is the unit of times that are plain numbers.
	TimeUnit TimeUnit
	// ObjectSize is for the objects whose size the trace does not give.
	ObjectSize policy.Bytes
	// KeepNames makes [Trace.Name] work, at the cost of holding every id.
	KeepNames bool
	// Progress, if set, is told how many requests have been read.
	Progress func(requests int64)
}

// Load reads a trace from a file, or from standard input for "-".
func Load(ctx context.Context, name string, options Options) (*Trace, error) {
	in, err := textio.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = in.Close() }()
	return load(ctx, in, options, defaultLimits)
}

func load(ctx context.Context, in *textio.Reader, options Options, limits limits) (*Trace, error) {
	source := &source{in: in, options: options}
	if options.KeepNames {
		source.names = map[key]string{}
	}
	rows, err := source.detect()
	if err != nil {
		return nil, err
	}
	l := loader{options: options, trace: &Trace{
		First: math.MaxInt64, Last: math.MinInt64, names: source.names,
		spool: &spool{memoryLeft: limits.spoolBytes}, fallbackSize: cmp.Or(options.ObjectSize, NominalSize),
	}}
	if err = pipe(ctx, rows, l.add); err == nil {
		err = l.finish(source)
	}
	if err == nil && l.late > 0 {
		err = l.trace.sort(ctx, limits)
	}
	if err != nil {
		return nil, errors.Join(err, l.trace.Close())
	}
	return l.trace, nil
}

// pipe parses on one goroutine and passes the batches to add on another.
func pipe(ctx context.Context, rows rowReader, add func([]policy.Request) error) error {
	const inFlight = 32
	full, empty := make(chan []policy.Request, inFlight), make(chan []policy.Request, inFlight)
	for range inFlight {
		empty <- nil
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		for batch := range full {
			if err = add(batch); err != nil {
				break
			}
			empty <- batch
		}
		return err
	})
	var err error
	for err == nil {
		select {
		case batch := <-empty:
			batch, err = readBatch(rows, batch)
			full <- batch
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	close(full)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return cmp.Or(group.Wait(), err)
}

func readBatch(rows rowReader, batch []policy.Request) ([]policy.Request, error) {
	if batch == nil {
		batch = make([]policy.Request, batchSize)
	}
	for i := range batch {
		batch[i] = blankRequest
		if err := rows.read(&batch[i]); err != nil {
			return batch[:i], err
		}
	}
	return batch, nil
}

// loader numbers the objects, spools the requests and finds out what they tell.
type loader struct {
	options   Options
	trace     *Trace
	numbering numbering
	// late counts the requests that are earlier than one before them.
	late int64
	// sized says that a row gave a size; implied, that one gave only a range.
	sized, implied bool
}

func (l *loader) add(batch []policy.Request) error {
	t := l.trace
	// A loop of its own lets the processor wait for several cache misses at once.
	for i := range batch {
		k := key(batch[i].Object)
		number := l.numbering.number(k)
		if int(number) > len(t.objects) {
			t.objects = append(t.objects, object{k, unknown})
		}
		batch[i].Object = policy.ID(number)
	}
	if len(t.objects) > maxObjects {
		return fmt.Errorf("the trace has more than the limit of %s", counted(maxObjects, "object"))
	}
	for i := range batch {
		l.observe(&batch[i])
	}
	t.Requests += int64(len(batch))
	if l.options.Progress != nil {
		l.options.Progress(t.Requests)
	}
	return t.spool.append(batch)
}

func (l *loader) observe(r *policy.Request) {
	t := l.trace
	if r.At < t.Last {
		l.late++
	}
	t.First, t.Last = min(t.First, r.At), max(t.Last, r.At)
	t.Has.User = t.Has.User || r.User != 0
	t.Has.Uploaded = t.Has.Uploaded || r.Uploaded != 0
	if r.Span.End == r.Size {
		r.Span.End = unknown
	}
	size := r.Size
	if size != unknown {
		l.sized = true
	}
	if r.Span.Start > 0 || r.Span.End != unknown {
		t.Has.Range = true
		if size == unknown {
			size, l.implied = max(r.Span.Start, r.Span.End, l.options.ObjectSize), true
		}
	}
	if size != unknown {
		largest := &t.objects[r.Object-1].largest
		*largest = max(*largest, size)
	}
}

func (l *loader) finish(source *source) error {
	t := l.trace
	t.all, t.Objects = run{to: t.spool.end()}, int64(len(t.objects))
	l.numbering = numbering{}
	if t.Requests == 0 {
		return source.noRequests()
	}
	measured := (l.sized || l.implied) && !source.nominal
	t.Has.Size = measured || l.options.ObjectSize > 0
	if l.late > 0 {
		source.notef("sorted by time: %s out of order", counted(l.late, "request"))
	}
	var unsized int64
	for _, o := range t.objects {
		if o.largest == unknown {
			unsized++
		}
	}
	switch {
	case !measured:
	case unsized > 0 && l.options.ObjectSize == 0:
		return fmt.Errorf("%s: no row gives a size for %s of %d: --object-size sets one", source.in.Name(), counted(unsized, "object"), t.Objects)
	case unsized > 0:
		source.notef("--object-size stands in for the size of %s", counted(unsized, "object"))
	case !l.sized:
		source.notef("there are ranges but no sizes: an object ends where its furthest range does, or at --object-size if that is more")
	case !l.implied && l.options.ObjectSize > 0:
		source.notef("--object-size is not used, since the trace has sizes")
	}
	t.Notes = source.allNotes()
	return nil
}
