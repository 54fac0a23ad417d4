package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// memorySuite fills the largest devices that are promised, once each.
func memorySuite(r *rig) error {
	r.rounds = 1
	return r.compare("Peak memory", []string{"MiB"},
		contender{name: "1 TiB without payload, filled twice", measure: func(int) ([]float64, error) {
			trace := "time,id\n"
			for video := range 2048 {
				trace += fmt.Sprintf("%d,%d\n", 1_700_000_000+600*video, video)
			}
			if err := os.WriteFile(r.path("views.csv"), []byte(trace), 0o644); err != nil {
				return nil, err
			}
			_, peak, err := r.cost("ebbfs", "sim", "views.csv", "--policy", "lru", "--capacity", "1TiB", "--object-size", "1GiB", "--profile", "mlc")
			return []float64{peak}, err
		}},
		contender{name: "a full 20 GiB origin mount, with its 64 MiB buffer", measure: func(int) ([]float64, error) { return fullMount(r) }})
}

func fullMount(r *rig) ([]float64, error) {
	const size, videos = 20 << 30, 1400
	for video := range videos {
		path := r.path("source", fmt.Sprint(video))
		if err := errors.Join(writeNoise(path, 0), os.Truncate(path, 16*mib)); err != nil {
			return nil, err
		}
	}
	dir, err := r.mountEbbfs("mount", fmt.Sprint(size), "--origin", r.path("source"))
	for video := 0; err == nil && video < videos; video++ {
		_, err = os.ReadFile(filepath.Join(dir, fmt.Sprint(video)))
		err = errors.Join(err, r.ctx.Err())
	}
	if err != nil {
		return nil, err
	}
	status, err := r.status(dir)
	if err != nil || status.CachedBytes < 0.99*size {
		return nil, errors.Join(err, fmt.Errorf("only %.0f bytes are cached", status.CachedBytes))
	}
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", status.Process.PID))
	_, peak, _ := strings.Cut(string(text), "VmHWM:")
	var kib float64
	_, scanErr := fmt.Sscan(peak, &kib)
	return []float64{kib / 1024}, errors.Join(err, scanErr)
}
