package store

import (
	"errors"
	"sync/atomic"
)

const noPage = -1

// tail is the one partly written page that a file keeps in memory, so that a
// run of small appends programs each page once. File.writeMu guards it.
type tail struct {
	// page is noPage when there is none. Readers look at it without the lock.
	page atomic.Int64
	data []byte
}

// tailSpan is the bytes that the tail covers, if any.
func (f *File) tailSpan() Span {
	if page := pageCount(f.tail.page.Load()); page != noPage {
		return f.store.flash.pageSpan(page)
	}
	return Span{}
}

// errAwaitingCommit means that flash is full of removed files, whose pages only a commit can free.
var errAwaitingCommit = errors.New("removed files still take the space")

// write puts p at span. It can be repeated after an error.
func (f *File) write(span Span, p []byte) error {
	s := f.store
	f.writeMu.Lock()
	defer f.writeMu.Unlock()
	before := f.pagesHeld(span)
	s.mu.Lock()
	var err error
	if added := s.flash.pagesIn(span) - before; added > 0 {
		err = f.book(f.pages+added, f.reserved)
		if err == nil && Bytes(s.ledger.Used())+s.garbageBytes > s.flash.size {
			// A new file keeps a page, or the policy would see it arrive twice.
			err = errors.Join(errAwaitingCommit, f.book(max(f.pages, 1), f.reserved))
		}
	}
	expires, now, grows := f.lastsUntil(), s.ledger.Now(), f.booked > f.pages
	s.mu.Unlock()
	if err != nil {
		return err
	}
	if err = f.clearPastEnd(span.Start); err == nil {
		err = f.writePieces(span, p, expires, now)
	}
	switch {
	case err != nil:
		// Pages past the end must not come to light when the file grows later.
		f.drop(s.flash.wholePages(Span{Start: f.Size(), End: MaxFileSize}))
		f.settle(f.pagesHeld(wholeFile), f.Size())
	case grows || span.End > f.Size() || f.tailSpan().Len() > 0:
		// That also has the next commit flush the tail.
		f.settle(f.booked, max(span.End, f.Size()))
	}
	return err
}

// settle records the outcome of a change. The caller holds writeMu.
func (f *File) settle(pages pageCount, size Bytes) {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	f.pages = pages
	f.size.Store(int64(size))
	// It takes no more than was booked, so it cannot fail for want of space.
	_ = f.book(pages, f.reserved)
}

// pagesHeld counts the pages of span that are on flash or in the tail.
func (f *File) pagesHeld(span Span) pageCount {
	flash := f.store.flash
	held := flash.mapped(f.serial(), span)
	if at := f.tailSpan(); at.Intersect(span).Len() > 0 && flash.mapped(f.serial(), at) == 0 {
		held++
	}
	return held
}

// writePieces sends whole pages to flash and the ragged ends through the tail.
func (f *File) writePieces(span Span, p []byte, expires, now Time) error {
	flash := f.store.flash
	whole := flash.wholePages(span)
	for at := span.Start; at < span.End; {
		piece := flash.pageSpan(flash.pageAt(at)).Intersect(span)
		if at == whole.Start && whole.Len() > 0 {
			piece = whole
			if err := flash.write(f.serial(), whole, p[at-span.Start:whole.End-span.Start], expires, now); err != nil {
				return err
			}
			f.forgetTailIn(whole)
		} else if err := f.patch(piece, p[at-span.Start:piece.End-span.Start]); err != nil {
			return err
		}
		at = piece.End
	}
	return nil
}

func (f *File) forgetTailIn(pages Span) {
	if f.tailSpan().Intersect(pages).Len() > 0 {
		f.tail.page.Store(noPage)
	}
}

// patch changes a part of one page; nil data clears it.
func (f *File) patch(piece Span, data []byte) error {
	flash := f.store.flash
	page := flash.pageAt(piece.Start)
	at := flash.pageSpan(page)
	if pageCount(f.tail.page.Load()) != page {
		if err := f.flushTail(); err != nil {
			return err
		}
		f.tail.data = make([]byte, at.Len())
		// A truncation or a crash can leave old bytes past the end of the file; they are not read.
		old := at.Intersect(Span{End: f.Size()})
		if err := f.readPages(old, f.tail.data[:old.Len()]); err != nil {
			return err
		}
		f.tail.page.Store(int64(page))
	}
	target := f.tail.data[piece.Start-at.Start : piece.End-at.Start]
	clear(target[copy(target, data):])
	return nil
}

// clearPastEnd zeroes the rest of the file's last page, before the file grows to newEnd or beyond.
func (f *File) clearPastEnd(newEnd Bytes) error {
	flash, size := f.store.flash, f.Size()
	last := flash.pageSpan(flash.pageAt(size))
	if newEnd <= size || size == last.Start || f.pagesHeld(last) == 0 {
		return nil
	}
	return f.patch(Span{Start: size, End: last.End}, nil)
}

// drop frees whole pages. The caller holds writeMu.
func (f *File) drop(pages Span) {
	f.forgetTailIn(pages)
	f.store.flash.trim(f.serial(), pages)
}

// flush puts the tail on flash. Its page is booked, so there is room for it.
func (f *File) flush() error {
	if f.tail.page.Load() == noPage {
		return nil
	}
	f.writeMu.Lock()
	defer f.writeMu.Unlock()
	return f.flushTail()
}

func (f *File) flushTail() error {
	page := pageCount(f.tail.page.Load())
	if page == noPage {
		return nil
	}
	s := f.store
	s.mu.Lock()
	expires, now := f.lastsUntil(), s.ledger.Now()
	s.mu.Unlock()
	if !f.Gone() {
		if err := s.flash.write(f.serial(), s.flash.pageSpan(page), f.tail.data, expires, now); err != nil {
			return err
		}
	}
	f.tail.page.Store(noPage)
	f.tail.data = nil
	return nil
}
