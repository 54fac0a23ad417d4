package readthrough

import (
	"context"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"ebbfs/fs/internal/fetch"
	"ebbfs/fs/internal/names"
	"ebbfs/fs/internal/tree"
	"ebbfs/fs/origin"
	"ebbfs/fs/store"
)

// handle is an open version of a file.
type handle struct {
	node
	remote *fetch.File
	reader *store.Reader
	// warm says that the whole file was on flash and no read has missed since, so there is nothing to plan.
	warm atomic.Bool
	// catchingUp counts the reads that were answered before their chunk was whole.
	catchingUp sync.WaitGroup
}

// onFlash tells the fetcher what the store holds.
type onFlash struct{ *store.Object }

func (o onFlash) Has(index int64) bool { return o.Object.Has(store.Chunk(index)) }

// requests spares each read the allocation of its context.
var requests = sync.Pool{New: func() any { return new(fuse.Context) }}

// Open answers ESTALE for a version that is over; the kernel then looks the
// name up again and opens the present one.
func (t *Tree) Open(interrupt <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	n, status := t.nodes.get(in.NodeId)
	if !status.Ok() {
		return status
	}
	whole := file{t, n}.Info().Share() == 1
	// A local file is cheap to look at again, and a fetch would fail had it changed within the time to live.
	if t.local && !whole {
		t.names.Doubt(n.path)
	}
	fact, err := t.stat(interrupt, in.Pid, n.path)
	if statusOf(err) == fuse.ENOENT || (err == nil && !names.Same(fact.Info, n.info)) {
		return fuse.Status(syscall.ESTALE)
	}
	if err != nil {
		return statusOf(err)
	}
	object := t.names.Object(n.path, n.info)
	h := &handle{node: n, remote: t.fetcher.Open(n.path, n.info, onFlash{object})}
	h.warm.Store(whole)
	h.reader = object.Open(h, tree.Viewer(in.Caller))
	out.Fh, out.OpenFlags = t.handles.Add(h), t.openFlags
	return fuse.OK
}

// Release closes a file.
func (t *Tree) Release(_ <-chan struct{}, in *fuse.ReleaseIn) {
	if h, open := t.handles.Take(in.Fh); open {
		h.close()
	}
}

func (h *handle) close() {
	h.catchingUp.Wait()
	h.reader.Close()
	h.remote.Close()
}

// Read has the store fill the reply buffer itself.
func (t *Tree) Read(interrupt <-chan struct{}, in *fuse.ReadIn, reply []byte) (fuse.ReadResult, fuse.Status) {
	h, open := t.handles.Get(in.Fh)
	if !open {
		return nil, fuse.EBADF
	}
	offset := int64(in.Offset)
	buffer := reply[:max(0, min(int64(in.Size), h.info.Size-offset))]
	if len(buffer) > 0 {
		request := requests.Get().(*fuse.Context)
		request.Caller, request.Cancel = in.Caller, interrupt
		err := h.read(request, buffer, offset)
		requests.Put(request)
		if err != nil {
			return nil, statusOf(t.fetchFailed(h.path, err))
		}
	}
	if len(buffer) == len(reply) {
		return nil, fuse.OK // go-fuse then sends the whole buffer, and no result is allocated
	}
	return fuse.ReadResultData(buffer), fuse.OK
}

func (h *handle) read(ctx context.Context, buffer []byte, offset int64) error {
	bytes := origin.Range{Start: offset, End: offset + int64(len(buffer))}
	if !h.warm.Load() {
		// After a seek a player wants its first bytes before their chunk is whole.
		if h.remote.Begin(bytes) && h.remote.ReadEarly(ctx, buffer, offset) {
			h.catchUp(bytes)
			return nil
		}
		defer h.remote.End(bytes)
	}
	_, err := h.reader.ReadAt(ctx, buffer, store.Bytes(offset))
	return err
}

// catchUp has a read that was answered early counted, and its chunk cached once it is whole.
func (h *handle) catchUp(bytes origin.Range) {
	cache := h.reader.Missed(store.Span{Start: store.Bytes(bytes.Start), End: store.Bytes(bytes.End)})
	h.catchingUp.Go(func() {
		defer h.remote.End(bytes)
		cache(context.Background())
	})
}

// Chunk makes a handle the [store.Source] of its reader.
func (h *handle) Chunk(ctx context.Context, index store.Chunk) (data []byte, release func(), err error) {
	h.warm.Store(false)
	if request, fromKernel := ctx.(*fuse.Context); fromKernel {
		var done func()
		ctx, done = untilKilled(request.Cancel, request.Pid)
		defer done()
	}
	return h.remote.Chunk(ctx, int64(index))
}
