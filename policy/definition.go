package policy

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Definition describes a policy to the catalog.
type Definition struct {
	Name    string
	Summary string
	// Oracle marks a policy that reads [Config.Future]; a mount refuses it.
	Oracle bool
	// Steerable marks a policy that follows [Config.Budget].
	Steerable bool
	Options   []Option
	// New need not check options.Err; the catalog does.
	New func(c *Cache, options *Options) (Policy, error)
}

// Option is a key that a SPEC may set.
type Option struct {
	Name string
	// Default is the value as a SPEC would give it. Empty means that the
	// option is off, or that the policy works the value out.
	Default string
	Help    string
}

// Options are the values of a SPEC's keys. A getter returns the zero value for
// an option that is empty. For a bad value it records an error, and returns
// something harmless.
type Options struct {
	values map[string]string
	err    error
}

// NewOptions lays given values over the defaults. It refuses an unknown key.
func NewOptions(known []Option, given map[string]string) (*Options, error) {
	o := &Options{values: map[string]string{}}
	names := make([]string, len(known))
	for i, option := range known {
		o.values[option.Name], names[i] = option.Default, option.Name
	}
	for key, value := range given {
		if !slices.Contains(names, key) {
			return nil, fmt.Errorf("unknown option %q: the options are %s", key, strings.Join(names, ", "))
		}
		o.values[key] = value
	}
	return o, nil
}

// Err is the first bad value that a getter met.
func (o *Options) Err() error { return o.err }

// Text returns an option as it was typed.
func (o *Options) Text(name string) string { return o.values[name] }

// Float returns a number from low to high.
func (o *Options) Float(name string, low, high float64) float64 {
	if o.values[name] == "" {
		return 0
	}
	value, err := strconv.ParseFloat(o.values[name], 64)
	if err != nil || math.IsNaN(value) || value < low || value > high {
		o.refuse(name, fmt.Sprintf("a number from %g to %g", low, high))
		return low
	}
	return value
}

// Int returns a whole number from low to high.
func (o *Options) Int(name string, low, high int) int {
	if o.values[name] == "" {
		return 0
	}
	value, err := strconv.Atoi(o.values[name])
	if err != nil || value < low || value > high {
		o.refuse(name, fmt.Sprintf("a whole number from %d to %d", low, high))
		return low
	}
	return value
}

// Duration returns a length of time of at least a second.
func (o *Options) Duration(name string) Duration {
	if o.values[name] == "" {
		return 0
	}
	value, err := ParseDuration(o.values[name])
	if err != nil || value < Second {
		o.refuse(name, "a duration from a second to a million years, such as 12h, 30d or 1y")
		return Second
	}
	return value
}

// Bool returns a switch: on, off, true, false, 1 or 0.
func (o *Options) Bool(name string) bool {
	switch strings.ToLower(o.values[name]) {
	case "on", "true", "yes", "1":
		return true
	case "", "off", "false", "no", "0":
	default:
		o.refuse(name, "on or off")
	}
	return false
}

// Choice returns one of the given words.
func (o *Options) Choice(name string, words ...string) string {
	if value := o.values[name]; value == "" || slices.Contains(words, value) {
		return value
	}
	o.refuse(name, "one of "+strings.Join(words, ", "))
	return words[0]
}

func (o *Options) refuse(name, want string) {
	if o.err == nil {
		o.err = fmt.Errorf("%s=%s: want %s", name, o.values[name], want)
	}
}
