package readthrough

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"ebbfs/fs/internal/fetch"
	"ebbfs/fs/internal/names"
	"ebbfs/fs/internal/tree"
	"ebbfs/fs/origin"
	"ebbfs/fs/store"
)

// Walk visits the files at or under a path.
func (t *Tree) Walk(ctx context.Context, path string, visit func(string, tree.File) error) error {
	if path == "." {
		path = ""
	}
	fact, err := t.names.Stat(ctx, path)
	if err != nil {
		return pathError(path, err)
	}
	return t.walk(ctx, node{path, fact.Info}, visit)
}

func pathError(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		err = syscall.ENOENT
	}
	return fmt.Errorf("%q: %w", cmp.Or(path, "."), err)
}

func (t *Tree) walk(ctx context.Context, n node, visit func(string, tree.File) error) error {
	if !n.info.IsDir {
		return visit(n.path, file{t, n})
	}
	entries, err := t.names.List(ctx, n.path)
	if err != nil {
		return pathError(n.path, err)
	}
	for _, entry := range entries {
		path := names.Join(n.path, entry.Name)
		fact, err := t.names.Stat(ctx, path)
		if fetch.Definite(err) {
			continue // a dead or forbidden link on an index page
		}
		if err != nil {
			return pathError(path, err)
		}
		if err := t.walk(ctx, node{path, fact.Info}, visit); err != nil {
			return err
		}
	}
	return nil
}

// file is a version of a file as commands see it.
type file struct {
	tree *Tree
	node
}

// known returns the store's object, or nil if it has none for this version.
func (f file) known() *store.Object {
	if object := f.tree.store.Lookup(f.path); object != nil && names.Same(names.Describe(object), f.info) {
		return object
	}
	return nil
}

func (f file) Info() store.Info {
	if object := f.known(); object != nil {
		return object.Info()
	}
	return store.Info{Size: store.Bytes(f.info.Size)}
}

func (f file) object() *store.Object { return f.tree.names.Object(f.path, f.info) }

func (f file) Explain() store.Explanation { return f.object().Explain() }

func (f file) Unpin() error { return f.object().Unpin() }

func (f file) Evict() error {
	object := f.object()
	remote := f.tree.fetcher.Open(f.path, f.info, onFlash{object})
	defer remote.Close()
	remote.Flush()
	return object.Evict()
}

func (f file) Pin(ctx context.Context) error {
	return f.load(ctx, 0, func(object *store.Object, source store.Source, _ store.Bytes) error {
		return object.Pin(ctx, source)
	})
}

func (f file) Warm(ctx context.Context, first store.Bytes) error {
	return f.load(ctx, first, func(object *store.Object, source store.Source, first store.Bytes) error {
		return object.Warm(ctx, source, first)
	})
}

// load has the store take a file's first bytes, or with zero all of them. If the
// file turns out to have changed, it goes on with the new version.
func (f file) load(ctx context.Context, first store.Bytes, take func(*store.Object, store.Source, store.Bytes) error) error {
	attempt := func() error {
		object := f.object()
		span := store.Span{End: cmp.Or(first, object.Size())}
		return f.tree.sweep(object, span, func(source store.Source) error { return take(object, source, span.End) })
	}
	if err := attempt(); !errors.Is(err, origin.ErrChanged) {
		return err
	}
	f.tree.names.Doubt(f.path)
	fact, err := f.tree.names.Stat(ctx, f.path)
	if err != nil || fact.IsDir {
		return cmp.Or(err, origin.ErrChanged)
	}
	f.info = fact.Info
	return attempt()
}

// sweepSource feeds the store a span that is wanted in full.
type sweepSource struct{ *fetch.Sweep }

func (s sweepSource) Chunk(ctx context.Context, index store.Chunk) (data []byte, release func(), err error) {
	return s.Sweep.Chunk(ctx, int64(index))
}

func (t *Tree) sweep(object *store.Object, span store.Span, fill func(store.Source) error) error {
	remote := t.fetcher.Open(object.Path(), names.Describe(object), onFlash{object})
	defer remote.Close()
	sweep := remote.Sweep(origin.Range{Start: int64(span.Start), End: int64(span.End)})
	defer sweep.Close()
	return fill(sweepSource{sweep})
}

// prefetch carries out a policy's wish. While the origin is away wishes are
// dropped, not queued: what they booked is cached when it is read.
func (t *Tree) prefetch(wish store.Prefetch) {
	ctx, object := context.Background(), wish.Object
	fact, err := t.names.Stat(ctx, object.Path())
	if err != nil || t.names.Away() || !names.Same(fact.Info, names.Describe(object)) {
		return
	}
	err = t.sweep(object, wish.Span, func(source store.Source) error { return object.Fill(ctx, source, wish.Span) })
	if err != nil {
		t.names.Doubt(object.Path())
		_ = t.fetchFailed(object.Path(), err)
	}
}
