package trace

import (
	"net/http"

	"ebbfs/policy"
)

// acceptsMethod reports whether a request reads an object, and counts it if not.
func (s *source) acceptsMethod(method []byte) bool {
	if string(method) != http.MethodGet {
		s.omit("not a GET")
		return false
	}
	return true
}

// acceptsStatus reports whether a response carried an object, and counts it if
// not. It takes r.Size as the bytes that were sent.
func (s *source) acceptsStatus(status uint64, r *policy.Request) bool {
	switch {
	case status == http.StatusOK, status == http.StatusNonAuthoritativeInfo:
		return true
	case status == http.StatusPartialContent:
		r.Size, r.Span.End = unknown, r.Size
		return true
	case status == http.StatusNotModified:
		s.omit("status 304, so no bytes were needed")
	case status >= http.StatusBadRequest:
		s.omit("an error status")
	default:
		s.omit("a redirect or another status with no object")
	}
	return false
}
