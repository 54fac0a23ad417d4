package origin

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
)

// statusError is an HTTP answer that brought no content.
type statusError int

func (s statusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the origin answered %d %s", int(s), http.StatusText(int(s))))
}

func (s statusError) Is(target error) bool {
	switch s {
	case http.StatusNotFound, http.StatusGone:
		return target == fs.ErrNotExist
	case http.StatusUnauthorized, http.StatusForbidden:
		return target == fs.ErrPermission
	}
	return false
}

// errBadRange marks an answer whose bytes cannot be placed in the file.
var errBadRange = errors.New("the origin's answer does not match the range asked for")

func (r Range) header() string { return fmt.Sprintf("bytes=%d-%d", r.Start, r.End-1) }

// versionOf prefers the ETag. Its weak mark is dropped, as compressing proxies
// add it to some answers only.
func versionOf(header http.Header) Version {
	if tag := header.Get("ETag"); tag != "" {
		return tagVersion(tag)
	}
	return Version(header.Get("Last-Modified"))
}

func tagVersion(tag string) Version {
	return Version(strings.Trim(strings.TrimPrefix(tag, "W/"), `"`))
}

func infoOf(header http.Header, size int64) Info {
	modified, _ := http.ParseTime(header.Get("Last-Modified"))
	return Info{Size: size, ModTime: modified, Version: versionOf(header)}
}

// sameVersion reports whether an answer is of the file, as far as it tells.
func sameVersion(header http.Header, file Info) bool {
	if file.Version == "" || versionOf(header) == file.Version {
		return true
	}
	modified, err := http.ParseTime(header.Get("Last-Modified"))
	if header.Get("ETag") != "" {
		// Only a file known by its date alone can match despite the tag.
		return Version(header.Get("Last-Modified")) == file.Version
	}
	return err != nil || file.ModTime.IsZero() || modified.Equal(file.ModTime)
}

// parseContentRange reads "bytes 0-99/1000". The size is -1 for "*".
func parseContentRange(value string) (got Range, size int64, ok bool) {
	var last int64
	var total string
	if _, err := fmt.Sscanf(value, "bytes %d-%d/%s", &got.Start, &last, &total); err != nil {
		return got, 0, false
	}
	got.End = last + 1
	size, err := strconv.ParseInt(total, 10, 64)
	if total == "*" {
		size, err = -1, nil
	}
	return got, size, err == nil && 0 <= got.Start && got.Start < got.End
}

// answer is a successful reply to a GET, from a web server or from S3.
type answer struct {
	header http.Header
	// length is -1 if the reply does not state it.
	length int64
	body   io.ReadCloser
}

// place works out which bytes of the file the answer holds.
func (a answer) place(file Info, want Range, ranged bool) (Range, error) {
	if !sameVersion(a.header, file) {
		return Range{}, ErrChanged
	}
	stated := a.header.Get("Content-Range")
	if stated == "" {
		switch {
		case a.length == file.Size, a.length < 0 && !ranged:
			return Range{0, file.Size}, nil
		case ranged:
			return Range{}, errBadRange
		}
		return Range{}, ErrChanged
	}
	got, size, ok := parseContentRange(stated)
	if !ok || (size >= 0 && size != file.Size) || (a.length >= 0 && a.length != got.End-got.Start) ||
		got.Start > want.Start || got.End <= want.Start || got.End > file.Size {
		return Range{}, errBadRange
	}
	return got, nil
}

// readRange asks for a range and, if the answer cannot be trusted, for the whole
// file. Get sends its argument as the Range header unless it is empty.
func readRange(file Info, want Range, get func(ranges string) (answer, error)) (*Body, error) {
	attempt := func(ranges string) (*Body, error) {
		reply, err := get(ranges)
		if err != nil {
			return nil, err
		}
		got, err := reply.place(file, want, ranges != "")
		if err != nil {
			_ = reply.body.Close()
			return nil, err
		}
		return &Body{reply.body, got}, nil
	}
	body, err := attempt(want.header())
	if errors.Is(err, errBadRange) || errors.Is(err, statusError(http.StatusRequestedRangeNotSatisfiable)) {
		return attempt("")
	}
	return body, err
}
