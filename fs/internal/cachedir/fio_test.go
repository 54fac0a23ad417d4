package cachedir_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/store"
	"ebbfs/testdata/need"
)

type fioDirection struct {
	Bytes   int64 `json:"io_bytes"`
	Latency struct {
		Min time.Duration
	} `json:"lat_ns"`
}

type fioJob struct {
	Name        string `json:"jobname"`
	Read, Write fioDirection
}

// runFio runs one of the users' job files with a smaller file size, and returns its jobs by name.
func runFio(t *testing.T, m *mounttest.Mount, name string, size int) map[string]fioJob {
	t.Helper()
	jobs, err := os.ReadFile("../../../scripts/fio/" + name)
	must(t, err)
	jobs = regexp.MustCompile(`(?m)^size=.*`).ReplaceAll(jobs, fmt.Append(nil, "size=", size))
	jobs = regexp.MustCompile(`(?m)^runtime=.*`).ReplaceAll(jobs, []byte("runtime=100ms"))
	scratch := t.TempDir()
	write(t, scratch+"/"+name, jobs)
	fio := exec.Command(need.Tool(t, "fio"), "--directory="+m.Dir, "--output-format=json", name)
	var complaints bytes.Buffer
	fio.Dir, fio.Stderr = scratch, &complaints
	output, err := fio.Output()
	if err != nil {
		t.Fatalf("fio: %v\n%s", err, &complaints)
	}
	var report struct{ Jobs []fioJob }
	must(t, json.Unmarshal(output[bytes.IndexByte(output, '{'):], &report))
	byName := map[string]fioJob{}
	for _, job := range report.Jobs {
		byName[job.Name] = job
	}
	return byName
}

func TestFioVerifiesEveryKindOfWrite(t *testing.T) {
	size := bulk(16*miB, 5*miB)
	m := mount(t, store.Config{Size: store.Bytes(size)})
	// Four jobs fill seven eighths of the device.
	jobs := runFio(t, m, "verify.fio", size*7/32)
	for name, job := range jobs {
		if job.Write.Bytes == 0 || job.Read.Bytes < job.Write.Bytes {
			t.Errorf("%s wrote %d bytes and read %d", name, job.Write.Bytes, job.Read.Bytes)
		}
	}
	wear := m.Store.Wear()
	t.Logf("%d bytes written, %d erases, write amplification %.2f", wear.HostWriteBytes, wear.Erases, *wear.WriteAmplification)
	if len(jobs) != 7 || wear.HostWriteBytes < 3*int64(size) || wear.Erases < 2*int64(wear.Blocks) || wear.GCWriteBytes == 0 {
		t.Errorf("%d jobs left %+v", len(jobs), wear)
	}
}

func TestFioRandomWritesAmplifyAndSequentialOnesDoNot(t *testing.T) {
	heavy(t)
	const size = 16 * miB
	sequential, random := mount(t, store.Config{Size: size}), mount(t, store.Config{Size: size})
	runFio(t, sequential, "throughput.fio", size*3/4)
	runFio(t, random, "steady-state.fio", size*15/16)
	if low, high := *sequential.Store.Wear().WriteAmplification, *random.Store.Wear().WriteAmplification; low > 1.01 || high < 1.1 {
		t.Errorf("write amplification is %.2f for sequential writes and %.2f for random ones", low, high)
	}
}

func TestFioLatencyFollowsTheProfile(t *testing.T) {
	heavy(t)
	// Both times lie far above what FUSE alone costs.
	for _, readTime := range []time.Duration{500 * time.Microsecond, 3 * time.Millisecond} {
		profile := mlcWith(t, "read_us", fmt.Sprintf("[%d.0, %[1]d.0]", readTime.Microseconds()))
		m := mount(t, store.Config{Size: 4 * miB, Profile: profile, Latency: true})
		if fastest := runFio(t, m, "latency.fio", miB)["read"].Read.Latency.Min; fastest < readTime {
			t.Errorf("a read took %v where the profile says %v", fastest, readTime)
		}
	}
}
