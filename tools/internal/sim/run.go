package sim

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"ebbfs/policy"
	"ebbfs/policy/catalog"
	"ebbfs/tools/internal/trace"
	"os"
)

// Config says what to simulate.
type Config struct {
	Policies   []catalog.Spec
	Capacities []Capacity
}

// Row is the result of one policy at one capacity.
type Row struct {
	Policy       string        `json:"policy"`
	Capacity     int64         `json:"capacity"`
	Oracle       bool          `json:"oracle"`
	Requests     int64         `json:"requests"`
	Objects      int64         `json:"objects"`
	Hits         int64         `json:"hits"`
	HitRatio     float64       `json:"hit_ratio"`
	ByteHitRatio *float64      `json:"byte_hit_ratio"`
	Writes       int64         `json:"writes"`
	WriteBytes   *policy.Bytes `json:"write_bytes"`
	OriginBytes  *policy.Bytes `json:"origin_bytes"`
	Damage       float64       `json:"damage"`
}

// Run replays t under every policy at every capacity.
func Run(ctx context.Context, t *trace.Trace, config Config) ([]Row, error) {
	var future []policy.Arrival
	for _, spec := range config.Policies {
		if spec.Oracle() && future == nil {
			if err := t.Each(func(batch []policy.Request) error {
				for _, r := range batch {
					future = append(future, policy.Arrival{At: r.At, Object: r.Object, Size: r.Size})
				}
				return nil
			}); err != nil {
				return nil, err
			}
		}
	}
	rows := make([]Row, len(config.Policies)*len(config.Capacities))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range rows {
		spec, capacity := config.Policies[i/len(config.Capacities)], config.Capacities[i%len(config.Capacities)]
		group.Go(func() error {
			cache, err := spec.New(policy.Config{Capacity: capacity.space(), CountObjects: capacity.Unit == Objects, Partial: t.Has.Range, Future: future, ReadFile: os.ReadFile})
			if err != nil {
				return err
			}
			err = t.Each(func(batch []policy.Request) error {
				for i := range batch {
					cache.Request(&batch[i])
				}
				return ctx.Err()
			})
			s := cache.Stats()
			rows[i] = Row{Policy: spec.String(), Capacity: capacity.Count, Oracle: spec.Oracle(), Requests: s.Requests, Objects: t.Objects, Hits: s.Hits, HitRatio: float64(s.Hits) / float64(s.Requests), Writes: s.Writes, Damage: s.Damage}
			if t.Has.Size {
				ratio := float64(s.HitBytes) / float64(max(1, s.RequestBytes))
				rows[i].ByteHitRatio, rows[i].WriteBytes, rows[i].OriginBytes = &ratio, &s.WriteBytes, &s.OriginBytes
			}
			return err
		})
	}
	return rows, group.Wait()
}
