package store

import (
	"encoding/binary"

	"ebbfs/fs/store/internal/index"
	"ebbfs/policy"
)

// The layouts here are the released format: changing one needs a new
// folder.Format and a migration.

const (
	metaTable   index.Table = "meta"
	fileTable   index.Table = "files"
	objectTable index.Table = "objects"
	recordTable index.Table = "records"
)

var (
	stateKey   = index.Key{Table: metaTable, Name: "state"}
	historyKey = index.Key{Table: metaTable, Name: "history"}
)

func fileKey(id FileID) index.Key {
	return index.Key{Table: fileTable, Name: string(binary.BigEndian.AppendUint64(nil, uint64(id)))}
}

func objectKey(path string) index.Key { return index.Key{Table: objectTable, Name: path} }

type stateRecord struct {
	nextSerial     serial
	emulated, real Time
}

func (r *stateRecord) layout(f *index.Fields) {
	index.Int(f, &r.nextSerial)
	index.Int(f, &r.emulated)
	index.Int(f, &r.real)
}

func (r stateRecord) encode() []byte { return index.Encode(r.layout) }

type historyRecord struct {
	policy  string
	history []byte
}

func (r *historyRecord) layout(f *index.Fields) {
	index.Text(f, &r.policy)
	index.Text(f, &r.history)
}

func (r historyRecord) encode() []byte { return index.Encode(r.layout) }

type flags uint8

const (
	flagPinned flags = 1 << iota
	flagDamaged
)

func flagIf(set bool, flag flags) flags {
	if set {
		return flag
	}
	return 0
}

// entryRecord is a span that the ledger holds.
type entryRecord struct {
	span    Span
	term    term
	lastUse Time
	hits    uint32
}

func (r *entryRecord) layout(f *index.Fields) {
	index.Int(f, &r.span.Start)
	index.Int(f, &r.span.End)
	index.Int(f, &r.term.written)
	index.Int(f, &r.term.expires)
	index.Int(f, &r.lastUse)
	index.Int(f, &r.hits)
}

func (r entryRecord) saved(object policy.ID, size Bytes, span Span) policy.Saved {
	return policy.Saved{
		Object: object, ObjectSize: size, Span: span,
		Written: r.term.written, Expires: r.term.expires, LastUse: r.lastUse, Hits: r.hits,
	}
}

type fileRecord struct {
	size            Bytes
	pages, reserved pageCount
	flags           flags
	retention       Duration
	entry           entryRecord
}

func (r *fileRecord) layout(f *index.Fields) {
	index.Int(f, &r.size)
	index.Int(f, &r.pages)
	index.Int(f, &r.reserved)
	index.Int(f, &r.flags)
	index.Int(f, &r.retention)
	r.entry.layout(f)
}

func (r fileRecord) encode() []byte { return index.Encode(r.layout) }

// record runs under Store.mu.
func (f *File) record() fileRecord {
	r := fileRecord{
		size: f.Size(), pages: f.pages, reserved: f.reserved, retention: f.retention,
		flags: flagIf(f.pinned, flagPinned) | flagIf(f.damaged.Load(), flagDamaged),
	}
	if e := f.entry(); e != nil {
		r.entry = entryRecord{e.Span, f.onFlash, e.LastUse, e.Hits}
	}
	return r
}

type objectRecord struct {
	serial  serial
	size    Bytes
	flags   flags
	version string
	entries []entryRecord
}

func (r *objectRecord) layout(f *index.Fields) {
	index.Int(f, &r.serial)
	index.Int(f, &r.size)
	index.Int(f, &r.flags)
	index.Text(f, &r.version)
	index.List(f, &r.entries, (*entryRecord).layout)
}

func (r objectRecord) encode() []byte { return index.Encode(r.layout) }

// record runs under Store.mu.
func (o *Object) record() objectRecord {
	ledger := o.store.ledger
	r := objectRecord{serial: o.serial, size: o.size, version: o.version, flags: flagIf(ledger.Pinned(o.id), flagPinned)}
	for e := range ledger.Entries(o.id, o.size) {
		for _, span := range e.Held() {
			r.entries = append(r.entries, entryRecord{span, termOf(e), e.LastUse, e.Hits})
		}
	}
	return r
}
