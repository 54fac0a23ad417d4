package main

import (
	"fmt"
	"os/exec"
	"syscall"
	"time"
)

const simRequests = 3_000_000

// cost runs a command and returns its seconds and the peak MiB of its largest process.
func (r *rig) cost(command ...string) (seconds, peak float64, err error) {
	start := time.Now()
	_, state, err := r.output(command...)
	if err != nil {
		return 0, 0, err
	}
	usage, _ := state.SysUsage().(*syscall.Rusage)
	return time.Since(start).Seconds(), float64(usage.Maxrss) / 1024, nil
}

func simSuite(r *rig) error {
	trace := r.path("views.csv")
	if _, _, err := r.output("ebbfs", "generate", "lifecycle", "--requests", fmt.Sprint(simRequests), "--videos", "300000", "-o", trace); err != nil {
		return err
	}
	simulator := func(name string, peer bool, command ...string) contender {
		return contender{name, peer, func(int) ([]float64, error) {
			seconds, peak, err := r.cost(command...)
			return []float64{simRequests / 1e6 / seconds, peak}, err
		}}
	}
	_, noPeer := exec.LookPath("cachesim")
	if noPeer != nil {
		fmt.Println("\ncachesim is not on PATH, so the simulator runs without a peer.")
	}
	for _, capacity := range []string{"1000", "30000"} {
		for _, pair := range [][2]string{{"lru", "lru"}, {"ebb", "s3fifo"}} {
			contenders := []contender{simulator("ebbfs "+pair[0], false, "ebbfs", "sim", trace, "--policy", pair[0], "--capacity", capacity)}
			if noPeer == nil {
				contenders = append(contenders, simulator("cachesim "+pair[1], true, "cachesim", trace, "csv", pair[1], capacity,
					"--ignore-obj-size=1", "--verbose=0", "-t", "time-col=1,obj-id-col=2,obj-id-is-num=true,has-header=true"))
			}
			if err := r.compare("Simulating a CSV of 3 million requests at capacity "+capacity, []string{"million requests/s", "MiB"}, contenders...); err != nil {
				return err
			}
		}
	}
	return nil
}

// scaleSuite runs the lifecycle paper's workload and a tenth of it, once each.
func scaleSuite(r *rig) error {
	r.rounds = 1
	pipeline := func(name string, peer bool, requests, videos int) contender {
		return contender{name, peer, func(int) ([]float64, error) {
			seconds, peak, err := r.cost("bash", "-o", "pipefail", "-c", fmt.Sprintf(
				"ebbfs generate lifecycle --requests %d --videos %d | ebbfs sim - --policy lru,ebb --capacity 10000", requests, videos))
			return []float64{seconds, peak}, err
		}}
	}
	return r.compare("Piping generate through lru and ebb at capacity 10000", []string{"s", "MiB"},
		pipeline("269 million requests, 9 million videos", false, 269_000_000, 9_000_000),
		pipeline("a tenth", true, 26_900_000, 900_000))
}
