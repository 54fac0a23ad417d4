package cachedir

import (
	"cmp"
	"slices"
)

// Cookies 1 and 2 stand for "." and "..".
const (
	dotCookie    = 1
	dotDotCookie = 2
)

// directory lists its names in the order of their making. A name keeps its
// cookie for as long as it exists, so a listing that goes on while others are
// added and removed neither skips nor repeats it.
type directory struct {
	byName map[string]*link
	// ordered is sorted by cookie, and keeps removed links until they are half of it.
	ordered    []*link
	lastCookie uint64
	subdirs    uint32
}

func newDirectory() *directory {
	return &directory{byName: map[string]*link{}, lastCookie: dotDotCookie}
}

// after returns the links that follow a cookie, removed ones included.
func (d *directory) after(cookie uint64) []*link {
	first, _ := slices.BinarySearchFunc(d.ordered, cookie+1, func(l *link, cookie uint64) int {
		return cmp.Compare(l.cookie, cookie)
	})
	return d.ordered[first:]
}

// attach gives child a name that is vacant in parent.
func attach(parent *inode, name string, child *inode) {
	d := parent.dir
	d.lastCookie++
	l := &link{parent: parent, child: child, name: name, cookie: d.lastCookie}
	d.byName[name] = l
	d.ordered = append(d.ordered, l)
	if child.dir != nil {
		d.subdirs++
	}
	child.links = append(child.links, l)
}

// detach removes a name and returns the inode that had it.
func (l *link) detach() *inode {
	d, child := l.parent.dir, l.child
	l.child = nil
	delete(d.byName, l.name)
	if len(d.ordered) > 2*len(d.byName) {
		d.ordered = slices.DeleteFunc(d.ordered, func(l *link) bool { return l.child == nil })
	}
	if child.dir != nil {
		d.subdirs--
	}
	child.links = slices.DeleteFunc(child.links, func(other *link) bool { return other == l })
	return child
}

// repoint gives a name to another inode and returns the one that had it. The
// name keeps its cookie, so a listing sees it once even if it is replaced meanwhile.
func (l *link) repoint(child *inode) *inode {
	d, former := l.parent.dir, l.child
	if former.dir != nil {
		d.subdirs--
	}
	if child.dir != nil {
		d.subdirs++
	}
	former.links = slices.DeleteFunc(former.links, func(other *link) bool { return other == l })
	l.child, child.links = child, append(child.links, l)
	return former
}
