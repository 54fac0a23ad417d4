package store

import (
	"encoding/binary"
	"errors"

	"ebbfs/fs/store/internal/index"
	"ebbfs/policy"
)

// contents is what the index says that a cache holds.
type contents struct {
	state   stateRecord
	history historyRecord
	files   []namedFile
	objects []namedObject
}

type namedFile struct {
	id FileID
	fileRecord
}

type namedObject struct {
	path string
	objectRecord
}

func readContents(from *index.Index) (c contents, err error) {
	meta := from.Each(metaTable, func(name, value []byte) error {
		if string(name) == historyKey.Name {
			return index.Decode(value, c.history.layout)
		}
		return index.Decode(value, c.state.layout)
	})
	files := from.Each(fileTable, func(name, value []byte) error {
		c.files = append(c.files, namedFile{id: FileID(binary.BigEndian.Uint64(name))})
		return index.Decode(value, c.files[len(c.files)-1].layout)
	})
	objects := from.Each(objectTable, func(name, value []byte) error {
		c.objects = append(c.objects, namedObject{path: string(name)})
		return index.Decode(value, c.objects[len(c.objects)-1].layout)
	})
	if err = errors.Join(meta, files, objects); err == nil && c.state.nextSerial == 0 {
		err = errors.New("the index is damaged: it has no state record")
	}
	return c, err
}

// restore brings back what the index names and flash still has, and trims the rest.
func (s *Store) restore(c contents, now Time) {
	s.nextSerial = c.state.nextSerial
	// The index may name less of a file than flash has, but never more.
	named := map[serial][]Span{}
	var saved []policy.Saved
	for _, file := range c.files {
		saved = s.restoreFile(file, now, saved)
		named[serial(file.id)] = []Span{{End: file.size}}
	}
	for _, object := range c.objects {
		first := len(saved)
		saved = s.restoreObject(object, now, saved)
		for _, run := range saved[first:] {
			named[object.serial] = append(named[object.serial], run.Span)
		}
	}
	for _, number := range s.flash.serials() {
		s.nextSerial = max(s.nextSerial, number+1)
		s.trimAllBut(number, named[number])
	}
	s.ledger.Restore(now, saved)
	for _, f := range s.files {
		if e := f.entry(); e != nil && e.Expires != f.expires {
			// The file was kept for good and no longer is, so flash holds more than it must.
			f.expires, f.onFlash = e.Expires, termOf(e)
			f.changed()
		}
	}
	s.changes.clockMoved = true
	// A worn-out device fails here and is still worth reading; runRenewals logs why.
	_ = s.runRenewals()
	if err := s.commit(true); err != nil {
		s.trouble.report(s.log, "cannot save the cache's state", err)
	}
}

// trimAllBut trims a serial's pages outside some spans, which are in order.
func (s *Store) trimAllBut(number serial, spans []Span) {
	from := Bytes(0)
	for _, span := range append(spans, Span{Start: MaxFileSize}) {
		s.flash.trim(number, s.flash.wholePages(Span{Start: from, End: span.Start}))
		from = span.End
	}
}

func (s *Store) restoreFile(file namedFile, now Time, saved []policy.Saved) []policy.Saved {
	f := s.addFile(file.id)
	f.size.Store(int64(file.size))
	f.indexed, f.pinned, f.retention = true, file.flags&flagPinned != 0, file.retention
	f.pages = s.flash.mapped(f.serial(), Span{End: file.size})
	f.booked, f.reserved = f.pages, file.reserved
	f.expires, f.onFlash = file.entry.term.expires, file.entry.term
	space := s.flash.bytesIn(max(f.pages, f.reserved))
	f.allocated.Store(int64(space))
	if max(file.pages, file.reserved) > 0 && f.expires <= now {
		s.countDeparture(policy.Expired)
		f.vanish(policy.Expired)
		return saved
	}
	if f.pages < file.pages {
		s.log.Error("pages of a file were lost; reading them gives an error", "file", f.id, "pages", file.pages-f.pages)
		f.changed()
	}
	f.damaged.Store(f.pages < file.pages || file.flags&flagDamaged != 0)
	if space == 0 {
		return saved
	}
	if f.pinned {
		s.ledger.Pin(f.object(), 0)
	}
	return append(saved, file.entry.saved(f.object(), space, Span{End: space}))
}

func (s *Store) restoreObject(object namedObject, now Time, saved []policy.Saved) []policy.Saved {
	o := s.addObject(object.path, object.version, object.size, object.serial)
	if object.flags&flagPinned != 0 {
		s.ledger.Pin(o.id, o.size)
	}
	for _, entry := range object.entries {
		var kept Bytes
		for run := range s.flash.runs(o.serial, entry.span) {
			if run = o.wholeChunks(run.Intersect(entry.span)); run.Len() > 0 && entry.term.expires > now {
				saved = append(saved, entry.saved(o.id, o.size, run))
				kept += run.Len()
			}
		}
		if kept < entry.span.Len() {
			s.changes.objects[o.path] = o
		}
	}
	return saved
}

// wholeChunks narrows a span to the chunks that it covers in full.
func (o *Object) wholeChunks(span Span) Span {
	span.Start = (span.Start + ChunkSize - 1) / ChunkSize * ChunkSize
	if span.End < o.size {
		span.End -= span.End % ChunkSize
	}
	return span
}
