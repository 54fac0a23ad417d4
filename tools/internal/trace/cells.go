package trace

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"ebbfs/policy"
	"ebbfs/tools/internal/units"
)

// largestSize keeps the sum of the sizes in any plausible trace within 64 bits.
const largestSize = 1 << 44

// errLeftOut says that a row is no request, and has been counted as left out.
var errLeftOut = errors.New("left out")

// cellDecoder turns the named cells of a table or of JSON into a request.
type cellDecoder struct {
	*source
	layout layout
	// extras says that there are columns besides time and id.
	extras         bool
	units          [fieldCount]float64
	times, uploads timeColumn
	joined         []byte
}

// useHeaders sets the decoder up for the columns in found.
func (d *cellDecoder) useHeaders(headers []string, found layout) {
	d.layout = found
	for f, column := range found {
		if column >= 0 {
			d.units[f], _ = field(f).unit(headers[column])
			d.extras = d.extras || field(f) > idField
		}
	}
	d.times.unit = cmp.Or(d.times.unit, d.options.TimeUnit, TimeUnit(d.units[timeField]))
	d.uploads.unit = cmp.Or(d.uploads.unit, TimeUnit(d.units[uploadedField]), d.options.TimeUnit)
}

// noteUnused tells which columns are read, if some are not.
func (d *cellDecoder) noteUnused(headers []string) {
	var unused []string
	for column, header := range headers {
		if header != "" && !slices.Contains(d.layout[:], column) {
			unused = append(unused, header)
		}
	}
	if len(unused) > 0 {
		d.notef("the time is %q and the id %q; not used: %s", headers[d.layout[timeField]], headers[d.layout[idField]], listed(unused))
	}
}

func (d *cellDecoder) cell(cells [][]byte, f field) []byte {
	if column := d.layout[f]; uint(column) < uint(len(cells)) {
		return cells[column]
	}
	return nil
}

func blame(f field, cell []byte, err error) error {
	if len(cell) == 0 {
		return fmt.Errorf("the %s is missing", fieldNames[f].name)
	}
	return fmt.Errorf("the %s %s %w", fieldNames[f].name, excerpt(cell), err)
}

func (d *cellDecoder) decode(cells [][]byte, r *policy.Request) (err error) {
	at, id := d.cell(cells, timeField), d.cell(cells, idField)
	if d.layout[dateField] >= 0 && bytes.IndexByte(at[:min(3, len(at))], ':') > 0 {
		d.joined = append(append(append(d.joined[:0], d.cell(cells, dateField)...), ' '), at...)
		at = d.joined
	}
	if r.At, err = d.times.parse(at); err != nil {
		return blame(timeField, at, err)
	}
	if len(id) == 0 || isRounded(id) {
		return blame(idField, id, errRounded)
	}
	r.Object = d.identify(id)
	if d.extras {
		return d.decodeExtras(cells, r)
	}
	return nil
}

func (d *cellDecoder) decodeExtras(cells [][]byte, r *policy.Request) (err error) {
	if method := d.cell(cells, methodField); method != nil && !d.acceptsMethod(method) {
		return errLeftOut
	}
	if user := d.cell(cells, userField); !isAbsent(user) {
		r.User = userOf(user)
	}
	if cell := d.cell(cells, uploadedField); !isAbsent(cell) && string(cell) != "0" {
		if r.Uploaded, err = d.uploads.parse(cell); err != nil {
			return blame(uploadedField, cell, err)
		}
	}
	if r.Size, err = d.byteCount(cells, sizeField); err != nil {
		return err
	}
	if cell := d.cell(cells, statusField); cell != nil {
		status, ok := wholeNumber(cell)
		if !ok {
			return blame(statusField, cell, errNotNumber)
		}
		if !d.acceptsStatus(status, r) {
			return errLeftOut
		}
	}
	return d.decodeSpan(cells, r)
}

func userOf(text []byte) policy.User {
	k, _ := keyOf(text)
	// Zero is for an unknown user, and "0" is a user.
	return policy.User(cmp.Or(k, math.MaxUint64))
}

func (d *cellDecoder) decodeSpan(cells [][]byte, r *policy.Request) error {
	offset, offsetErr := d.byteCount(cells, offsetField)
	length, lengthErr := d.byteCount(cells, lengthField)
	if err := cmp.Or(offsetErr, lengthErr); err != nil {
		return err
	}
	r.Span.Start = max(0, offset)
	if watched := d.cell(cells, watchedField); length == unknown && !isAbsent(watched) {
		share, err := parseShare(watched, d.units[watchedField])
		switch {
		case err != nil:
			return blame(watchedField, watched, err)
		case d.layout[sizeField] < 0:
			r.Size, d.nominal = cmp.Or(d.options.ObjectSize, NominalSize), true
		case r.Size == unknown:
			return errors.New("the size is missing, and the watched share needs it")
		}
		length = policy.Bytes(math.Round(share * float64(r.Size)))
	}
	if length != unknown {
		r.Span.End = r.Span.Start + length
	}
	if r.Size == unknown {
		return nil
	}
	if r.Span.Start > 0 && r.Span.Start >= r.Size && length != 0 {
		return fmt.Errorf("the offset %d lies beyond the size %d: if the size is that of the read, map it with --columns length=NAME", r.Span.Start, r.Size)
	}
	// A read may ask for more than there is.
	r.Span = policy.Span{Start: min(r.Span.Start, r.Size), End: min(r.Span.End, r.Size)}
	return nil
}

// byteCount reads a field that is a number of bytes, or returns unknown.
func (d *cellDecoder) byteCount(cells [][]byte, f field) (policy.Bytes, error) {
	cell := d.cell(cells, f)
	if isAbsent(cell) {
		return unknown, nil
	}
	count, err := parseBytes(cell, d.units[f])
	if err != nil {
		return 0, blame(f, cell, err)
	}
	return count, nil
}

func parseBytes(text []byte, unit float64) (policy.Bytes, error) {
	if whole, ok := wholeNumber(text); ok && unit <= 1 && whole <= largestSize {
		return policy.Bytes(whole), nil
	}
	value, err := parseNumber(text)
	switch {
	// There are no fractions of a byte, so 1,500 is 1500. But 1.000 could be 1.
	case unit <= 1 && oneGroup.Match(text):
		if bytes.HasSuffix(text, []byte(".000")) {
			return 0, errOneGroup
		}
		value, err = parseNumber([]byte(ungroup(text)))
	case errors.Is(err, errNotNumber):
		if size, sizeErr := units.ParseSize(string(text)); sizeErr == nil {
			value, unit, err = float64(size), 1, nil
		}
	}
	switch value *= max(1, unit); {
	case err != nil:
		return 0, err
	case value < 0 || value > largestSize:
		return 0, errors.New("is out of range: it must be from 0 to 16 TiB")
	case unit <= 1 && value != math.Trunc(value):
		return 0, errors.New("is not a whole number of bytes: a header such as size_mb sets another unit")
	}
	return policy.Bytes(math.Round(value)), nil
}

func parseShare(text []byte, unit float64) (float64, error) {
	if number, ok := bytes.CutSuffix(text, []byte("%")); ok {
		text, unit = trim(number), 0.01
	}
	share, err := parseNumber(text)
	if errors.Is(err, errOneGroup) {
		share, err = parseNumber(bytes.Replace(text, []byte(","), []byte("."), 1))
	}
	if share *= cmp.Or(unit, 1); err == nil && (share < 0 || share > 1) {
		err = errors.New("is not a share from 0 to 1: a header such as watched_percent makes it 0 to 100")
	}
	return share, err
}
