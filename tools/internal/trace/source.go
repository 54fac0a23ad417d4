package trace

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"ebbfs/policy"
	"ebbfs/tools/internal/textio"
)

// rowReader reads the requests of one format.
type rowReader interface {
	// read fills in the next request, or returns io.EOF. Object is set to the
	// id's key. It arrives as blankRequest; Size and Span.End may stay unknown.
	read(r *policy.Request) error
}

var blankRequest = policy.Request{Size: unknown, Span: policy.Span{End: unknown}}

// textFormats each look at a line, and return nil unless their format starts there.
var textFormats = []func(s *source, line []byte) (rowReader, error){
	startTable,
}

// maxPreamble is how many lines of title may stand before a trace.
const maxPreamble = 30

// source is an input with the state that every format shares.
type source struct {
	in      *textio.Reader
	options Options
	names   map[key]string
	// pending is a line that was read during detection and holds a request.
	pending []byte
	// nominal says that the rows' sizes are a stand-in.
	nominal bool
	notes   []string
	omitted []omission
}

// omission counts the lines that were left out for one reason.
type omission struct {
	why          string
	count, first int64
}

// detect finds the format and the line where it starts.
func (s *source) detect() (rowReader, error) {
	var likeliest []byte
	var likeliestAt int64
	for range maxPreamble + 1 {
		line, err := s.line()
		if errors.Is(err, io.EOF) || err != nil && likeliest != nil {
			break
		} else if err != nil {
			return nil, err
		}
		for _, start := range textFormats {
			if rows, err := start(s, line); rows != nil || err != nil {
				return rows, err
			}
		}
		if likeliest == nil || len(widestSplit(likeliest)) < 2 && len(widestSplit(line)) > 1 {
			likeliest, likeliestAt = bytes.Clone(line), s.in.LineNumber()
		}
		s.omit("title or comment")
	}
	if likeliest == nil {
		return nil, s.noRequests()
	}
	return nil, s.in.ErrorAt(likeliestAt, whyNoHeader(widestSplit(likeliest), s.options.Mapping))
}

// line returns the next line that is not blank.
func (s *source) line() ([]byte, error) {
	if line := s.pending; line != nil {
		s.pending = nil
		return line, nil
	}
	for {
		line, err := s.in.Line()
		if err != nil || len(line) > 0 && (isPlain(line[0]) || len(trim(line)) > 0) {
			return line, err
		}
	}
}

// identify returns the key of an id.
func (s *source) identify(text []byte) policy.ID {
	k, hashed := keyOf(text)
	if hashed && s.names != nil {
		if _, known := s.names[k]; !known {
			s.names[k] = string(text)
		}
	}
	return policy.ID(k)
}

// omit counts the current line as left out.
func (s *source) omit(why string) {
	at := slices.IndexFunc(s.omitted, func(o omission) bool { return o.why == why })
	if at < 0 {
		at, s.omitted = len(s.omitted), append(s.omitted, omission{why: why, first: s.in.LineNumber()})
	}
	s.omitted[at].count++
}

func (s *source) notef(format string, args ...any) {
	s.notes = append(s.notes, fmt.Sprintf(format, args...))
}

func (o omission) String() string {
	return fmt.Sprintf("left out %s: %s (first at line %d)", counted(o.count, "line"), o.why, o.first)
}

func (s *source) allNotes() []string {
	var all []string
	for _, o := range s.omitted {
		all = append(all, s.in.Name()+": "+o.String())
	}
	for _, note := range s.notes {
		all = append(all, s.in.Name()+": "+note)
	}
	return all
}

func (s *source) noRequests() error {
	reasons := []string{"it holds no requests"}
	for _, o := range s.omitted {
		reasons = append(reasons, o.String())
	}
	return fmt.Errorf("%s: %s", s.in.Name(), strings.Join(reasons, "; "))
}

func counted(count int64, noun string) string {
	return humanize.Comma(count) + " " + english.PluralWord(int(min(count, 2)), noun, "")
}

// excerpt quotes the start of some text for a message.
func excerpt(text []byte) string {
	const longest = 60
	if len(text) > longest {
		return fmt.Sprintf("%q...", text[:longest])
	}
	return fmt.Sprintf("%q", text)
}
