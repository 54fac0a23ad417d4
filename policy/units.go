package policy

// ID names an object. Its value carries no meaning and may be a hash.
type ID uint64

// User names a viewer. Zero means unknown.
type User uint64

// Bytes is a size or an offset within an object.
type Bytes int64

// Space is a share of the capacity: bytes, or a fraction of [ObjectSpace] when
// the capacity counts objects.
type Space int64

// ObjectSpace is what one whole object takes when the capacity counts objects.
const ObjectSpace Space = 1 << 20

// Slot numbers an entry. Slots are dense and are reused, so a policy keeps its
// per-entry state in slices.
type Slot int32

// NoSlot stands for no entry.
const NoSlot Slot = -1

// Span is the byte range from Start up to, but not including, End.
type Span struct{ Start, End Bytes }

// Len is the number of bytes in s.
func (s Span) Len() Bytes { return max(0, s.End-s.Start) }

// Intersect returns the bytes that lie in both spans.
func (s Span) Intersect(other Span) Span {
	start := max(s.Start, other.Start)
	return Span{start, max(start, min(s.End, other.End))}
}
