package classic

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"ebbfs/policy"
	"ebbfs/policy/internal/policytest"
)

// Retention must not matter here, and the longer trace lasts 250 days.
func TestHitRatiosMatchTheReference(t *testing.T) {
	checks := map[string]struct {
		definition   policy.Definition
		below, above float64
	}{
		"lru": {LRU, 0.0002, 0.0002}, "fifo": {FIFO, 0.0002, 0.0002}, "belady": {Belady, 0.0002, 0.0002},
		"arc": {ARC, 0.005, 0.005}, "sieve": {SIEVE, 0.005, 0.005}, "s3fifo": {S3FIFO, 0.005, 0.005},
		// LHD's classes and schedule differ between implementations.
		"lhd": {LHD, 0.005, 0.05},
	}
	traces := map[string][]policy.Request{}
	for _, name := range []string{"iqiyi", "movietweetings"} {
		traces[name] = policytest.Trace(t, name)
	}
	checked := 0
	for line := range strings.Lines(string(policytest.File(t, "reference.tsv"))) {
		var trace, name string
		var capacity int
		var want float64
		_, err := fmt.Sscan(line, &trace, &name, &capacity, &want)
		check, ours := checks[name]
		if err != nil || !ours {
			continue
		}
		checked++
		got := policytest.HitRatio(policytest.Run(t, check.definition, policytest.Objects(capacity), traces[trace]))
		t.Logf("%s %s %d: %.4f, reference %.4f", trace, name, capacity, got, want)
		if got < want-check.below || got > want+check.above {
			t.Errorf("%s on %s at %d has hit ratio %.4f, want %.4f", name, trace, capacity, got, want)
		}
	}
	if checked != 4*len(checks) {
		t.Errorf("checked %d rows, want %d", checked, 4*len(checks))
	}
}

func TestBlockTraceMatchesTheReference(t *testing.T) {
	if testing.Short() {
		t.Skip("replays a real trace")
	}
	var requests []policy.Request
	for data := policytest.File(t, "cloudphysics.oracleGeneral.bin"); len(data) >= 24; data = data[24:] {
		size := policy.Bytes(binary.LittleEndian.Uint32(data[12:]))
		requests = append(requests, policy.Request{Object: policy.ID(binary.LittleEndian.Uint64(data[4:])), Size: size, Span: policy.Span{End: size}})
	}
	for _, check := range []struct {
		definition policy.Definition
		config     policy.Config
		want       float64
	}{
		{Belady, policytest.Objects(1000), 0.2358},
		{LRU, policy.Config{Capacity: 64 << 20}, 0.1727},
		{FIFO, policy.Config{Capacity: 64 << 20}, 0.1715},
	} {
		if got := policytest.HitRatio(policytest.Run(t, check.definition, check.config, requests)); math.Abs(got-check.want) > 0.0002 {
			t.Errorf("%s has hit ratio %.4f, want %.4f", check.definition.Name, got, check.want)
		}
	}
}
