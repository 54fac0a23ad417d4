package cachedir

import (
	"context"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"syscall"

	"ebbfs/fs/internal/tree"
	"ebbfs/fs/store"
)

// walked is a file as commands see it.
type walked struct {
	*store.File
	path string
}

var _ tree.File = walked{}

func (w walked) Pin(context.Context) error { return w.File.Pin() }

// Warm has nothing to do: a file that exists is cached whole.
func (walked) Warm(context.Context, store.Bytes) error { return nil }

// Walk visits the regular files at or under a path. It follows no symbolic link.
func (t *Tree) Walk(ctx context.Context, start string, visit func(string, tree.File) error) error {
	files, err := t.filesUnder(start)
	if err != nil {
		return &fs.PathError{Op: "find", Path: start, Err: err}
	}
	for _, file := range files {
		if err := ctx.Err(); err != nil {
			return err
		}
		if file.Gone() {
			continue
		}
		if err := visit(file.path, file); err != nil {
			return err
		}
	}
	return nil
}

func (t *Tree) filesUnder(start string) ([]walked, error) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	n := t.inodes[rootIno]
	for name := range strings.SplitSeq(start, "/") {
		if name == "." {
			continue
		}
		if n.dir == nil {
			return nil, syscall.ENOTDIR
		}
		l := n.dir.byName[name]
		if l == nil || l.child.isGone() {
			return nil, syscall.ENOENT
		}
		n = l.child
	}
	return appendFiles(nil, n, start), nil
}

func appendFiles(files []walked, n *inode, at string) []walked {
	if n.file != nil {
		return append(files, walked{n.file, at})
	}
	if n.dir != nil {
		for _, name := range slices.Sorted(maps.Keys(n.dir.byName)) {
			files = appendFiles(files, n.dir.byName[name].child, path.Join(at, name))
		}
	}
	return files
}
