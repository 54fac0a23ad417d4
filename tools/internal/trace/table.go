package trace

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"ebbfs/policy"
	"ebbfs/tools/internal/textio"
)

// table reads CSV, TSV and their kin.
type table struct {
	cellDecoder
	splitter
	headers []string
	// least and most bound the cells of a row, since empty ones at the end may be left off.
	least, most int
	joined      []byte
}

// maxColumns bounds the work of telling whether a line is a header.
const maxColumns = 1000

func startTable(s *source, line []byte) (rowReader, error) {
	header := bytes.TrimPrefix(bytes.TrimLeft(line, "#"), []byte("Fields:"))
	for _, delimiter := range delimiters(line) {
		t := &table{cellDecoder: cellDecoder{source: s}, splitter: splitter{delimiter: delimiter}}
		if t.split(header) != nil || len(t.cells) < 2 || len(t.cells) > maxColumns {
			continue
		}
		t.headers = texts(t.cells)
		found, err := layoutOf(t.headers, s.options.Mapping)
		if isMissing(err) || delimiter == ' ' && isProse(t.headers, found) {
			continue
		}
		if _, notTime := new(timeColumn).parse(t.cells[found[timeField]]); !errors.Is(notTime, errNotTime) {
			return t.withoutHeader(line)
		}
		if err != nil {
			return nil, s.in.Errorf("%w", err)
		}
		t.useHeaders(t.headers, found)
		t.noteUnused(t.headers)
		t.most = len(t.headers)
		for t.least = t.most; t.least > 0 && t.headers[t.least-1] == ""; {
			t.least--
		}
		return t, nil
	}
	return nil, nil
}

// isProse tells a title such as "Requests by time and video" from headers that
// are set apart by spaces.
func isProse(words []string, found layout) bool {
	return slices.ContainsFunc(words, func(word string) bool {
		return slices.Contains([]string{"and", "by", "of", "for", "per", "the", "with", "from", "in"}, squeeze(word))
	}) || len(words) > 2 && words[found[timeField]][len(words[found[timeField]])-1] == ':'
}

// withoutHeader starts a table whose first line is a request.
func (t *table) withoutHeader(line []byte) (rowReader, error) {
	t.headers = make([]string, len(t.cells))
	found, err := layoutOf(t.headers, t.options.Mapping)
	if err != nil {
		return nil, t.in.Errorf("%w", errNoHeader)
	}
	t.useHeaders(t.headers, found)
	t.pending, t.least, t.most = line, len(t.cells), len(t.cells)
	return t, nil
}

var errNoHeader = errors.New("there is no header: number the columns, as in --columns time=1,id=2")

// whyNoHeader explains why the cells of a line do not start a trace.
func whyNoHeader(cells []string, mapping Mapping) error {
	if len(cells) < 2 {
		return fmt.Errorf("%s starts no known kind of trace: CSV or TSV with a time and an id, an access log, JSON Lines or oracleGeneral", listed(cells))
	}
	isNumber := func(cell string) bool { _, err := strconv.ParseFloat(cell, 64); return err == nil }
	isTime := func(cell string) bool { _, err := new(timeColumn).parse([]byte(cell)); return err == nil }
	_, err := layoutOf(cells, mapping)
	if err == nil || slices.ContainsFunc(cells, isTime) && !isNumber(mapping[timeField]) {
		return errNoHeader
	}
	return err
}

func (t *table) read(r *policy.Request) error {
	for {
		line, err := t.line()
		if err != nil {
			return err
		}
		start := t.in.LineNumber()
		if err = t.split(line); errors.Is(err, errOpenQuote) && line[0] != '#' {
			line, err = t.joinLines(line)
		}
		if err == nil {
			err = t.checkWidth()
		}
		if err == nil {
			if err = t.decode(t.cells, r); err == nil {
				return nil
			}
		}
		if !errors.Is(err, errLeftOut) && !t.excuse(line) {
			return t.in.ErrorAt(start, err)
		}
		*r = blankRequest
	}
}

// joinLines reads on until the quoted cell that line leaves open is closed.
func (t *table) joinLines(line []byte) ([]byte, error) {
	t.joined = append(t.joined[:0], line...)
	// The bound on lines keeps a stray quote from costing quadratic time.
	const maxLines = 100
	for range maxLines {
		more, err := t.in.Line()
		if errors.Is(err, io.EOF) || len(t.joined)+len(more) > textio.MaxLine {
			break
		} else if err != nil {
			return t.joined, err
		}
		t.joined = append(append(t.joined, '\n'), more...)
		if err := t.split(t.joined); !errors.Is(err, errOpenQuote) {
			return t.joined, err
		}
	}
	return t.joined, errOpenQuote
}

func (t *table) checkWidth() error {
	if count := len(t.cells); count < t.least || count > t.most && !allEmpty(t.cells[t.most:]) {
		return fmt.Errorf("the row has %s where the table has %d", counted(int64(count), "cell"), t.least)
	}
	return nil
}

// excuse reports whether a line that is no request is harmless.
func (t *table) excuse(line []byte) bool {
	switch {
	case len(bytes.Trim(line, "\" \t"+string(t.delimiter))) == 0:
	case line[0] == '#':
		t.omit("title or comment")
	case len(bytes.Trim(line, "-=+:| \t"+string(t.delimiter))) == 0:
		t.omit("a rule")
	case slices.Equal(texts(t.cells), t.headers):
		t.omit("the header again")
	default:
		return false
	}
	return true
}

func allEmpty(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(cell []byte) bool { return len(cell) > 0 })
}

func texts(cells [][]byte) []string {
	all := make([]string, len(cells))
	for i, cell := range cells {
		all[i] = string(cell)
	}
	return all
}
