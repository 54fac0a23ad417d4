package timing

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// An idle Go runtime rounds its timers up to a millisecond.
	timerError = 1500 * time.Microsecond
	// The kernel adds 50 µs of timer slack to a sleep, and the thread must wake.
	sleepError = 120 * time.Microsecond
	// Closer to the end than this, yielding to another goroutine costs more than it saves.
	yieldError = 10 * time.Microsecond
)

var epoch = time.Now()

// Now reads the monotonic clock.
func Now() time.Duration { return time.Since(epoch) }

// Wait returns at an instant, never before. It takes each part of the wait by
// the cheapest means that is accurate enough: a timer, a kernel sleep, a spin.
func Wait(until time.Duration) {
	for {
		switch left := until - Now(); {
		case left <= 0:
			return
		case left > 2*timerError:
			time.Sleep(left - timerError)
		case left > sleepError:
			pause := unix.NsecToTimespec(int64(left - sleepError))
			_ = unix.Nanosleep(&pause, nil) // when interrupted, the loop goes on
		case left > yieldError:
			runtime.Gosched()
		}
	}
}
