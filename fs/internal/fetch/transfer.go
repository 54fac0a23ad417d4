package fetch

import (
	"context"
	"errors"
	"io"
	"time"

	"ebbfs/fs/origin"
)

var (
	errStalled   = errors.New("the origin stopped answering")
	errShortBody = errors.New("the origin's answer ended early")
)

// skipSize is the least that is discarded at a time.
const skipSize = 4 << 10

// transfer is an answer being read. It is cut off when it stalls, however long
// it has run.
type transfer struct {
	fetcher  *Fetcher
	body     *origin.Body
	position int64
	latency  time.Duration

	ctx      context.Context
	cancel   context.CancelCauseFunc
	watchdog *time.Timer
}

func (f *Fetcher) request(file *File, want origin.Range) (*transfer, error) {
	t := &transfer{fetcher: f}
	t.ctx, t.cancel = context.WithCancelCause(f.life)
	t.watchdog = time.AfterFunc(f.patience.Stall, func() { t.cancel(errStalled) })
	defer t.watchdog.Stop()
	asked := time.Now()
	body, err := f.origin.Read(t.ctx, file.path, file.info, want)
	if err != nil {
		defer t.cancel(nil)
		return nil, blame(t.ctx, err)
	}
	t.body, t.position, t.latency = body, body.Start, time.Since(asked)
	return t, nil
}

// blame replaces the error that a cancellation causes with its reason.
func blame(ctx context.Context, err error) error {
	if errors.Is(context.Cause(ctx), errStalled) {
		return errStalled
	}
	return err
}

func (t *transfer) read(buffer []byte) (int, error) {
	t.watchdog.Reset(t.fetcher.patience.Stall)
	n, err := t.body.Read(buffer[:min(int64(len(buffer)), t.body.End-t.position)])
	t.watchdog.Stop()
	t.position += int64(n)
	t.fetcher.fetched.Add(int64(n))
	switch {
	case err == nil || t.position == t.body.End:
		return n, nil
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return n, errShortBody
	}
	return n, blame(t.ctx, err)
}

func (t *transfer) skipTo(offset int64, scratch []byte) error {
	if t.position < offset && len(scratch) < skipSize {
		scratch = make([]byte, skipSize)
	}
	for t.position < offset {
		if _, err := t.read(scratch[:min(int64(len(scratch)), offset-t.position)]); err != nil {
			return err
		}
	}
	return nil
}

// finish reads the end of the body, without which its connection is not reused.
func (t *transfer) finish() {
	t.watchdog.Reset(t.fetcher.patience.Stall)
	_, _ = t.body.Read(make([]byte, 1))
	t.watchdog.Stop()
	t.close()
}

func (t *transfer) close() {
	t.cancel(nil)
	_ = t.body.Close()
}
