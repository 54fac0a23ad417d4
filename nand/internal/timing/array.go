package timing

import (
	"sync"
	"time"

	"ebbfs/nand/internal/spec"
)

// Array tracks until when each die and channel is busy. Instants are offsets
// on the clock that Now reads. It is safe for concurrent use.
type Array struct {
	read, pulse     []time.Duration
	erase, transfer time.Duration

	mu             sync.Mutex // guards dies and channels
	dies, channels []time.Duration
}

// NewArray returns an idle array.
func NewArray(t spec.Timing, pageSize int) *Array {
	a := &Array{
		erase:    micros(t.EraseMicros),
		transfer: micros(float64(pageSize) / t.ChannelMBps),
		dies:     make([]time.Duration, t.Channels*t.DiesPerChannel),
		channels: make([]time.Duration, t.Channels),
	}
	for _, us := range t.ReadMicros {
		a.read = append(a.read, micros(us))
	}
	for _, us := range t.PulseMicros {
		a.pulse = append(a.pulse, micros(us))
	}
	return a
}

func micros(us float64) time.Duration { return time.Duration(us * float64(time.Microsecond)) }

// place returns a page's die and channel, and its position on that die.
func (a *Array) place(page int) (die, channel *time.Duration, position int) {
	return &a.dies[page%len(a.dies)], &a.channels[page%len(a.channels)], page / len(a.dies)
}

// Read queues the reads of a run of pages and returns when they end. Each retry
// senses and transfers the page again.
func (a *Array) Read(now time.Duration, first, count, retries int) (end time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	attempts := time.Duration(1 + retries)
	for page := first; page < first+count; page++ {
		die, channel, position := a.place(page)
		sensed := max(now, *die) + attempts*a.read[position%len(a.read)]
		// The channel is booked from now, not from when the die is ready, so
		// that a page behind a slow die does not hold up the other dies.
		*channel = max(now, *channel) + attempts*a.transfer
		*die = max(sensed+attempts*a.transfer, *channel)
		end = max(end, *die)
	}
	return end
}

// Program queues the programs of a run of pages and returns when they end.
func (a *Array) Program(now time.Duration, first, count, pulses int) (end time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for page := first; page < first+count; page++ {
		die, channel, position := a.place(page)
		*channel = max(now, *channel) + a.transfer
		*die = max(*channel, *die) + time.Duration(pulses)*a.pulse[position%len(a.pulse)]
		end = max(end, *die)
	}
	return end
}

// Erase queues the erase of a block's pages and returns when it ends.
func (a *Array) Erase(now time.Duration, first, count int) (end time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for page := first; page < first+min(count, len(a.dies)); page++ {
		die, _, _ := a.place(page)
		*die = max(now, *die) + a.erase
		end = max(end, *die)
	}
	return end
}
