package trace

import (
	"math"
	"strings"
	"testing"

	"ebbfs/policy"
)

// fuzzFormat holds that any input is either refused by name or gives sound requests.
func fuzzFormat(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed, false)
	}
	f.Fuzz(func(t *testing.T, text string, skipBroken bool) {
		trace, err := loadText(text, Options{SkipBroken: skipBroken}, defaultLimits)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "t:") {
				t.Fatalf("the error does not name the file: %v", err)
			}
			return
		}
		defer trace.Close()
		requests := requestsOf(t, trace)
		last, highest := policy.Time(math.MinInt64), policy.ID(0)
		for _, r := range requests {
			if r.At < last || r.Object < 1 || r.Object > highest+1 || r.Span.Start < 0 || r.Span.Start > r.Span.End || r.Span.End > r.Size ||
				!trace.Has.Range && r.Span.Len() != r.Size {
				t.Fatalf("unsound request %+v in a trace with %+v", r, trace.Has)
			}
			last, highest = r.At, max(highest, r.Object)
		}
		if int64(len(requests)) != trace.Requests || int64(highest) != trace.Objects || last != trace.Last {
			t.Fatalf("%d requests for %d objects, but the trace says %+v", len(requests), highest, trace)
		}
	})
}

func FuzzTable(f *testing.F) {
	fuzzFormat(f,
		"time,id\n2,a\n1,\"b\n\"\"c\"\n",
		"Title\r\nTime;Video ID;size_kb;watched;user\r\n2015-05-17T10:05:03Z;a;1,5;50%;u\r\n",
		"date\ttime\turl\toffset\tlength\tuploaded\n17/05/2015\t10:05\t/a\t5\t1e3\t1431857103.5\n",
		"ts id size offset\n1 a 9 3\n2 a - 12\n",
		"\xff\xfet\x00,\x00i\x00d\x00\n\x001\x00,\x00a\x00")
}

func FuzzAccessLog(f *testing.F) { fuzzFormat(f, append(strings.Split(sampleLog, "\n"), sampleLog)...) }

func FuzzJSONLines(f *testing.F) {
	fuzzFormat(f, sampleJSON, `{"time":1,"request":{"uri":"/a"},"watched":0.5}`, `{"t":1,"id":1,"offset":3,"length":4}`)
}

func FuzzOracleGeneral(f *testing.F) {
	fuzzFormat(f, oracleRecord(2, 1, 512, 2)+oracleRecord(1, 1, 0, math.MaxInt64))
}
