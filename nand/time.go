package nand

import (
	"fmt"
	"math"
	"sync/atomic"

	"ebbfs/nand/internal/spec"
)

// Time is emulated time in milliseconds since the Unix epoch.
type Time int64

// Duration is a length of emulated time in milliseconds.
type Duration int64

// Common durations. A year has 365 days.
const (
	Second Duration = 1000
	Minute          = 60 * Second
	Hour            = 60 * Minute
	Day             = 24 * Hour
	Year            = 365 * Day
)

// Add returns the time d after t.
func (t Time) Add(d Duration) Time { return t + Time(d) }

// Sub returns the time from earlier to t.
func (t Time) Sub(earlier Time) Duration { return Duration(t - earlier) }

// Days returns d as a number of days.
func (d Duration) Days() float64 { return float64(d) / float64(Day) }

// Celsius is a temperature.
type Celsius float64

// Validate refuses a temperature outside the model's range, -40 to 125.
func (c Celsius) Validate() error {
	if c >= spec.Coldest && c <= spec.Hottest {
		return nil
	}
	return fmt.Errorf("temperature is %v: it must be from %d to %d degrees Celsius", float64(c), spec.Coldest, spec.Hottest)
}

// clock keeps emulated time and the thermal clock, which counts the days at the
// profile's temperature that would age a cell as much. Pages are stamped with
// the latter, so their age stays right when the temperature changes.
type clock struct {
	now atomic.Int64

	// These are fixed while the device is open.
	celsius      Celsius
	acceleration float64
	since        Time
	agedBefore   float64 // the thermal clock at since
}

func (c *clock) aged() float64 {
	return c.agedBefore + Time(c.now.Load()).Sub(c.since).Days()*c.acceleration
}

// duration returns the time in which the thermal clock advances by days.
func (c *clock) duration(days float64) Duration {
	const longest = 1 << 62
	return Duration(min(math.Round(days/c.acceleration*float64(Day)), longest))
}

// SetTime moves the device's time forward to now. An earlier time is ignored.
func (d *Device) SetTime(now Time) {
	for {
		before := d.clock.now.Load()
		if int64(now) <= before || d.clock.now.CompareAndSwap(before, int64(now)) {
			return
		}
	}
}

// Now returns the device's time. It is 0 on a new device, and is kept in the image.
func (d *Device) Now() Time { return Time(d.clock.now.Load()) }

// Temperature returns the temperature at which the device runs.
func (d *Device) Temperature() Celsius { return d.clock.celsius }
