package readthrough

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"syscall"
	"time"
)

// killPoll is how often an interrupted caller is looked at again. The kernel
// tells of a request's first signal only.
const killPoll = 50 * time.Millisecond

// untilKilled returns a context for a request that has to wait for the origin.
// Programs do not expect EINTR from a file, so a signal that the caller handles
// is ignored, as it is on a disk. One that ends the caller ends the wait.
func untilKilled(interrupt <-chan struct{}, pid uint32) (context.Context, func()) {
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer cancel()
		select {
		case <-interrupt:
		case <-ctx.Done():
		}
		for ctx.Err() == nil && !dying(pid) {
			select {
			case <-time.After(killPoll):
			case <-ctx.Done():
			}
		}
	}()
	return ctx, cancel
}

var pendingSignals = regexp.MustCompile(`(?m)^SigPnd:\s*[0-9a-f]*([0-9a-f]{8})$`)

// dying relies on the kernel's marking every thread of a process with SIGKILL
// when it is to die of a signal such as SIGINT or SIGTERM.
func dying(pid uint32) bool {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := pendingSignals.FindSubmatch(status)
	if match == nil {
		return false
	}
	pending, _ := strconv.ParseUint(string(match[1]), 16, 32)
	return pending&(1<<(syscall.SIGKILL-1)) != 0
}
