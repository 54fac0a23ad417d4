package fetch

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"time"

	"ebbfs/fs/origin"
)

// Patience says when to give up on the origin. Only time without progress counts.
type Patience struct {
	// Stall is the silence that ends an attempt.
	Stall time.Duration
	// Backoff is the pause after the first failure. It doubles with each further one.
	Backoff time.Duration
	// Attempts and Total both limit the failures in a row.
	Attempts int
	Total    time.Duration
}

var defaultPatience = Patience{Stall: 10 * time.Second, Backoff: 50 * time.Millisecond, Attempts: 6, Total: 20 * time.Second}

// listingStalls is how many times Stall a listing may take: it can have many pages.
const listingStalls = 12

// Definite reports whether err is the origin's word on a file, and not a
// failure to reach it.
func Definite(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) || errors.Is(err, origin.ErrChanged)
}

// persist repeats an attempt until it succeeds or patience runs out.
func (f *Fetcher) persist(ctx context.Context, path string, attempt func() (progress bool, err error)) error {
	failures, since := 0, time.Now()
	for {
		progress, err := attempt()
		if err == nil || Definite(err) {
			return err
		}
		if ctx.Err() != nil {
			return errClosed
		}
		if progress {
			failures, since = 0, time.Now()
		}
		if failures++; failures >= f.patience.Attempts || time.Since(since) >= f.patience.Total {
			return err
		}
		f.log.Debug("asking the origin again", "path", path, "error", err)
		pause := f.patience.Backoff << (failures - 1)
		select {
		case <-time.After(pause*3/4 + rand.N(pause/2+1)):
		case <-ctx.Done():
			return errClosed
		}
	}
}

// ask retries a call that has no progress to show but its result.
func ask[T any](ctx context.Context, f *Fetcher, path string, limit time.Duration, call func(context.Context, string) (T, error)) (result T, err error) {
	err = f.persist(ctx, path, func() (bool, error) {
		attempt, cancel := context.WithTimeoutCause(ctx, limit, errStalled)
		defer cancel()
		var err error
		if result, err = call(attempt, path); err != nil {
			return false, blame(attempt, err)
		}
		return false, nil
	})
	return result, err
}

// Stat is the origin's, with retries and a time limit.
func (f *Fetcher) Stat(ctx context.Context, path string) (origin.Info, error) {
	return ask(ctx, f, path, f.patience.Stall, f.origin.Stat)
}

// List is the origin's, with retries and a time limit.
func (f *Fetcher) List(ctx context.Context, path string) ([]origin.Entry, error) {
	return ask(ctx, f, path, listingStalls*f.patience.Stall, f.origin.List)
}
