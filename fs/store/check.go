package store

import (
	"errors"
	"fmt"
	"slices"

	"ebbfs/fs/store/internal/folder"
	"ebbfs/fs/store/internal/index"
	"ebbfs/ftl"
	"ebbfs/nand"
)

// Inspection is a cache folder that no process has mounted, opened so that nothing in it changes.
type Inspection struct {
	// store has only its folder, index and flash.
	store *Store
	held  contents
}

// Inspect opens a cache folder for reading.
func Inspect(dir string) (*Inspection, error) {
	s := &Store{}
	i := &Inspection{store: s}
	var err error
	if s.folder, err = folder.Lock(dir, false); err == nil {
		s.index, err = index.Open(s.folder.Index(), true)
	}
	if err == nil {
		i.held, err = readContents(s.index)
	}
	if err == nil {
		s.flash, err = openFlash(s.folder, nand.Options{ReadOnly: true}, 0)
	}
	if err != nil {
		return nil, inFolder(dir, errors.Join(err, s.release()))
	}
	return i, nil
}

// Close releases the folder.
func (i *Inspection) Close() error { return i.store.release() }

// Wear is the device's health.
func (i *Inspection) Wear() ftl.Health { return i.store.Wear() }

// Records visits the caller's records in key order.
func (i *Inspection) Records(visit func(key string, value []byte) error) error {
	return i.store.Records(visit)
}

// Report is the result of a check.
type Report struct {
	// Files counts files or objects, and Bytes what was read of them.
	Files int
	Bytes Bytes
	// Problems is empty if the cache is consistent.
	Problems []string
}

// Err sums the problems up, or is nil if there are none.
func (r Report) Err() error {
	if len(r.Problems) == 0 {
		return nil
	}
	return fmt.Errorf("the cache is inconsistent: %s (problems: %d)", r.Problems[0], len(r.Problems))
}

// Check verifies the index and the FTL, and reads every byte that the index
// names. What a crash leaves for the next Open to tidy is no problem.
func (i *Inspection) Check() Report {
	c := checker{flash: i.store.flash, now: Time(i.store.flash.device.Now()), buffer: make([]byte, 4*ChunkSize)}
	c.note("", i.store.Records(func(string, []byte) error { return nil }))
	if len(c.Problems) == 0 {
		c.note("", i.store.index.Check())
	}
	c.note("the FTL: ", c.flash.ftl.Check())
	var serials []serial
	for _, file := range i.held.files {
		serials = append(serials, serial(file.id))
		c.checkFile(file)
	}
	for _, object := range i.held.objects {
		serials = append(serials, object.serial)
		c.checkObject(object)
	}
	c.Files = len(serials)
	slices.Sort(serials)
	if serials = slices.Compact(serials); len(serials) < c.Files || c.Files > 0 && serials[len(serials)-1] >= i.held.state.nextSerial {
		c.note("", errors.New("the index gives a serial out twice"))
	}
	return c.Report
}

// Check inspects a folder and returns an error unless it is consistent.
func Check(dir string) error {
	inspection, err := Inspect(dir)
	if err != nil {
		return err
	}
	return errors.Join(inFolder(dir, inspection.Check().Err()), inspection.Close())
}

type checker struct {
	Report
	flash  *flash
	now    Time
	buffer []byte
}

func (c *checker) note(subject string, err error) {
	if err != nil {
		c.Problems = append(c.Problems, subject+err.Error())
	}
}

func (c *checker) checkFile(file namedFile) {
	if file.pages == 0 || file.entry.term.expires <= c.now {
		return
	}
	subject, whole := fmt.Sprintf("file %d: ", file.id), Span{End: file.size}
	if file.flags&flagDamaged != 0 || c.flash.mapped(serial(file.id), whole) < file.pages {
		c.note(subject, errPagesLost)
	}
	c.note(subject, c.read(serial(file.id), whole))
}

func (c *checker) checkObject(object namedObject) {
	for _, entry := range object.entries {
		if entry.term.expires > c.now {
			c.note(fmt.Sprintf("%q: ", object.path), c.read(object.serial, entry.span))
		}
	}
}

// read reads the mapped pages of a span, up to the first that fails.
func (c *checker) read(number serial, span Span) error {
	for run := range c.flash.runs(number, span) {
		run = run.Intersect(span)
		for at := run.Start; at < run.End; at += Bytes(len(c.buffer)) {
			piece := Span{Start: at, End: min(run.End, at+Bytes(len(c.buffer)))}
			if _, err := c.flash.read(number, piece, c.buffer[:piece.Len()]); err != nil {
				return fmt.Errorf("unreadable from byte %d: %w", at, err)
			}
			c.Bytes += piece.Len()
		}
	}
	return nil
}
