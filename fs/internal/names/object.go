package names

import (
	"strconv"
	"strings"
	"time"

	"ebbfs/fs/origin"
	"ebbfs/fs/store"
)

// Same reports whether two answers describe the same content.
func Same(a, b origin.Info) bool {
	return a.IsDir == b.IsDir && a.Size == b.Size && a.Version == b.Version
}

// Object returns the store's object for a version of a file. Its version there
// is "MODTIME VERSION", which is all that [Describe] needs after a restart.
func (c *Cache) Object(path string, info origin.Info) *store.Object {
	if object := c.store.Lookup(path); object != nil && Same(Describe(object), info) {
		return object
	}
	var modified string
	if !info.ModTime.IsZero() {
		modified = strconv.FormatInt(info.ModTime.UnixNano(), 10)
	}
	return c.store.Object(path, modified+" "+string(info.Version), store.Bytes(info.Size))
}

// Describe returns what the origin said of a file when it became an object.
func Describe(object *store.Object) origin.Info {
	modified, version, _ := strings.Cut(object.Version(), " ")
	info := origin.Info{Size: int64(object.Size()), Version: origin.Version(version)}
	if nanoseconds, err := strconv.ParseInt(modified, 10, 64); err == nil {
		info.ModTime = time.Unix(0, nanoseconds)
	}
	return info
}
