package store

import (
	"errors"
	"iter"
	"sync"

	"ebbfs/ftl"
	"ebbfs/nand"
	"ebbfs/policy"
)

// serial numbers a file or a version of an object, and so gives it its logical pages.
type serial uint64

// pageCount is a number of pages, or the number of a page within a file.
type pageCount int64

const pageIndexBits = 28

var wholeFile = Span{End: MaxFileSize}

// flash is the FTL in the store's terms: serials and spans of bytes. A span
// stands for every page that it touches.
type flash struct {
	device   *nand.Device
	ftl      *ftl.FTL
	classes  ftl.Classes
	pageSize Bytes
	// size is the logical capacity, which is a little more than the cache's.
	size Bytes
}

func newFlash(device *nand.Device, config ftl.Config) (*flash, error) {
	layer, err := ftl.Open(device, config)
	if err != nil {
		return nil, errors.Join(err, device.Close())
	}
	pageSize := Bytes(layer.PageSize())
	return &flash{device, layer, layer.Classes(), pageSize, Bytes(layer.Capacity()) * pageSize}, nil
}

func (f *flash) close() error          { return errors.Join(f.ftl.Close(), f.device.Close()) }
func (f *flash) sync() error           { return f.ftl.Sync() }
func (f *flash) advance(to Time) error { return f.ftl.Advance(nand.Time(to)) }

func (f *flash) pageAt(offset Bytes) pageCount { return pageCount(offset / f.pageSize) }
func (f *flash) bytesIn(pages pageCount) Bytes { return Bytes(pages) * f.pageSize }

func (f *flash) pageSpan(page pageCount) Span {
	return Span{Start: f.bytesIn(page), End: f.bytesIn(page + 1)}
}

func (f *flash) pagesIn(span Span) pageCount {
	if span.Len() == 0 {
		return 0
	}
	return f.pageAt(span.End-1) + 1 - f.pageAt(span.Start)
}

// wholePages narrows a span to the pages that it covers in full.
func (f *flash) wholePages(span Span) Span {
	start := f.bytesIn(f.pageAt(span.Start + f.pageSize - 1))
	return Span{Start: start, End: max(start, f.bytesIn(f.pageAt(span.End)))}
}

func (f *flash) address(number serial, span Span) (first ftl.LPN, pages int) {
	span = span.Intersect(wholeFile)
	return ftl.LPN(number)<<pageIndexBits + ftl.LPN(f.pageAt(span.Start)), int(f.pagesIn(span))
}

// lease is the cheapest class that lasts until expires. The FTL refreshes what
// has to outlast the longest.
func (f *flash) lease(expires, now Time) ftl.Lease {
	needed := nand.Duration(policy.Never)
	if expires != policy.Never {
		needed = nand.Duration(expires.Sub(now))
	}
	class := f.classes.ClassFor(needed)
	return ftl.Lease{Class: class, Keep: f.classes[class] < needed}
}

// scratch holds buffers for the pages at the ragged ends of a read or a write.
var scratch = sync.Pool{New: func() any { return new([]byte) }}

func borrow(size Bytes) *[]byte {
	buffer, _ := scratch.Get().(*[]byte)
	if Bytes(cap(*buffer)) < size {
		*buffer = make([]byte, size)
	}
	*buffer = (*buffer)[:size]
	return buffer
}

// write programs a span that starts on a page, padding its end with zeros.
// data is nil on a device without payload.
func (f *flash) write(number serial, span Span, data []byte, expires, now Time) error {
	first, pages := f.address(number, span)
	if size := f.bytesIn(pageCount(pages)); data != nil && Bytes(len(data)) < size {
		padded := borrow(size)
		defer scratch.Put(padded)
		clear((*padded)[copy(*padded, data):])
		data = *padded
	}
	return translate(f.ftl.Write(first, pages, data, f.lease(expires, now)))
}

func (f *flash) rewrite(number serial, span Span, expires, now Time) error {
	first, pages := f.address(number, span)
	return translate(f.ftl.Rewrite(first, pages, f.lease(expires, now)))
}

func translate(err error) error {
	switch {
	case errors.Is(err, ftl.ErrWornOut):
		return ErrWornOut
	case errors.Is(err, ftl.ErrFull):
		return ErrNoSpace
	}
	return err
}

// read fills p with a span, and reports whether some of it is unmapped and so reads as zeros.
func (f *flash) read(number serial, span Span, p []byte) (holes bool, err error) {
	whole := f.wholePages(span)
	for at := span.Start; at < span.End; {
		var unmapped int
		piece := whole
		if at == whole.Start && whole.Len() > 0 {
			first, pages := f.address(number, whole)
			unmapped, err = f.ftl.Read(first, pages, p[at-span.Start:whole.End-span.Start])
		} else {
			page := f.pageSpan(f.pageAt(at))
			piece = page.Intersect(span)
			first, _ := f.address(number, page)
			buffer := borrow(f.pageSize)
			unmapped, err = f.ftl.Read(first, 1, *buffer)
			copy(p[at-span.Start:piece.End-span.Start], (*buffer)[at-page.Start:])
			scratch.Put(buffer)
		}
		if err != nil {
			return holes, err
		}
		holes, at = holes || unmapped > 0, piece.End
	}
	return holes, nil
}

func (f *flash) trim(number serial, span Span) {
	if first, pages := f.address(number, span); pages > 0 {
		// A trim works in memory, and fails only once the FTL is closed.
		_ = f.ftl.Trim(first, pages)
	}
}

// runs yields, in order, the longest runs of mapped pages within a span.
func (f *flash) runs(number serial, span Span) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		var joined Span
		for run := range f.ftl.Runs(f.address(number, span)) {
			start := f.bytesIn(pageCount(run.LPN - ftl.LPN(number)<<pageIndexBits))
			if start != joined.End {
				if joined.Len() > 0 && !yield(joined) {
					return
				}
				joined.Start = start
			}
			joined.End = start + f.bytesIn(pageCount(run.Pages))
		}
		if joined.Len() > 0 {
			yield(joined)
		}
	}
}

func (f *flash) mapped(number serial, span Span) (pages pageCount) {
	for run := range f.ftl.Runs(f.address(number, span)) {
		pages += pageCount(run.Pages)
	}
	return pages
}

// serials lists those that have any page, each at least once.
func (f *flash) serials() (list []serial) {
	for run := range f.ftl.AllRuns() {
		first, last := serial(run.LPN>>pageIndexBits), serial((run.LPN+ftl.LPN(run.Pages)-1)>>pageIndexBits)
		for number := first; number <= last; number++ {
			if len(list) == 0 || list[len(list)-1] != number {
				list = append(list, number)
			}
		}
	}
	return list
}
