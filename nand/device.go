package nand

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"ebbfs/nand/internal/image"
	"ebbfs/nand/internal/medium"
	"ebbfs/nand/internal/timing"
)

// Config describes a new device.
type Config struct {
	Geometry Geometry
	Profile  *Profile // nil means mlc
	Seed     uint64   // decides how blocks vary, and which are or go bad
	Options
}

// Options may differ each time a device is opened.
type Options struct {
	// Temperature applies from the device's stored time on. Nil keeps the one
	// before, which on a new device is the profile's.
	Temperature *Celsius
	// Latency makes calls take as long as the profile's dies and channels would.
	Latency bool
	// DirectIO keeps payload out of the host's page cache. See [Device.DirectIO].
	DirectIO bool
	// ReadOnly leaves the image as it is, its counters included.
	ReadOnly bool
	// Fault, if set, is asked before each operation, perhaps from several
	// goroutines at once. It must not call the device. The block is 0 for OpSync.
	Fault func(Op, Block) Fault
}

// Device is an emulated NAND device.
type Device struct {
	geometry Geometry
	layout   image.Layout
	profile  *Profile
	seed     uint64
	options  Options

	medium     medium.Medium // nil without payload
	payload    medium.Region
	directErr  error
	array      *timing.Array // nil at full speed
	blocks     []atomic.Pointer[block]
	factoryBad map[Block]bool
	clock      clock
	counters   counters
	schedules  atomic.Pointer[[]namedSchedule]
	spareRoom  sync.Pool // of *[]byte, each a block's spare records long
	stopped    atomic.Pointer[error]
	closed     atomic.Bool

	backlogMu sync.Mutex // guards backlog
	backlog   map[Block]struct{}

	stateMu sync.Mutex // guards serial, and orders the writes of the state
	serial  uint64
}

// Create makes an image file, private to its owner, and opens it. It fails if the path exists.
func Create(path string, c Config) (*Device, error) {
	if err := c.complete(); err != nil {
		return nil, err
	}
	if err := medium.Create(path, ImageSize(c.Geometry), c.format); err != nil {
		return nil, err
	}
	return Open(path, c.Options)
}

// Open opens an image file. It changes nothing in a file that it refuses.
func Open(path string, o Options) (*Device, error) {
	file, err := medium.Open(path, o.ReadOnly)
	if err != nil {
		return nil, err
	}
	d, err := openFile(file, o)
	if err != nil {
		_ = file.Close() // the first error says more
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

func openFile(file *medium.File, o Options) (*Device, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	d, err := identify(file, o)
	if err != nil {
		return nil, err
	}
	if info.Size() < d.layout.Size() {
		return nil, fmt.Errorf("%w: it is cut short, to %d of %d bytes", ErrCorrupt, info.Size(), d.layout.Size())
	}
	if o.DirectIO {
		d.directErr = file.UseDirectIO(o.ReadOnly)
	}
	return d, d.load(file)
}

// NewMemory returns a device whose image is in memory. See [Device.Reboot].
func NewMemory(c Config) (*Device, error) {
	if err := c.complete(); err != nil {
		return nil, err
	}
	memory := medium.NewMemory()
	if err := errors.Join(c.format(memory), memory.Sync()); err != nil {
		return nil, err
	}
	return openMemory(memory, c.Options)
}

func openMemory(memory *medium.Memory, o Options) (*Device, error) {
	d, err := identify(memory, o)
	if err == nil {
		err = d.load(memory)
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

// NewSimulated returns a device that wears and ages like any other but keeps
// no payload and no spare areas. It ignores buffers, which may be nil.
func NewSimulated(c Config) (*Device, error) {
	if err := c.complete(); err != nil {
		return nil, err
	}
	d := newDevice(c)
	d.restore(c.firstState())
	d.powerOn()
	return d, nil
}

func (c *Config) complete() (err error) {
	if c.Profile == nil {
		if c.Profile, err = LoadProfile(defaultProfile); err != nil {
			return err
		}
	}
	if c.Temperature != nil {
		if err := c.Temperature.Validate(); err != nil {
			return err
		}
	}
	return c.Geometry.Validate()
}

func (c *Config) firstState() image.State {
	return image.State{Serial: 1, Celsius: float64(c.Profile.Temperature())}
}

func (c *Config) format(r medium.Region) error {
	if err := image.WriteHeader(r, image.Header{Layout: image.Layout(c.Geometry), Seed: c.Seed, Profile: c.Profile.text}); err != nil {
		return err
	}
	return image.WriteState(r, c.firstState())
}

func newDevice(c Config) *Device {
	d := &Device{
		geometry: c.Geometry, layout: image.Layout(c.Geometry), profile: c.Profile, seed: c.Seed, options: c.Options,
		blocks: make([]atomic.Pointer[block], c.Geometry.Blocks), backlog: map[Block]struct{}{},
	}
	d.schedules.Store(new([]namedSchedule))
	d.spareRoom.New = func() any { return new(make([]byte, d.geometry.PagesPerBlock*d.layout.SpareSize())) }
	d.drawFactoryBad()
	if c.Latency {
		d.array = timing.NewArray(c.Profile.model.Timing, c.Geometry.PageSize)
	}
	if c.DirectIO {
		d.directErr = errors.New("direct I/O needs an image file")
	}
	return d
}

// Geometry returns the device's shape.
func (d *Device) Geometry() Geometry { return d.geometry }

// Profile returns the device's profile.
func (d *Device) Profile() *Profile { return d.profile }

// HasPayload reports whether the device keeps the bytes that are programmed.
func (d *Device) HasPayload() bool { return d.medium != nil }

// DirectIO reports whether payload bypasses the host's page cache. If that was
// asked for and the device fell back to cached I/O, the error says why.
func (d *Device) DirectIO() (bool, error) {
	return d.options.DirectIO && d.directErr == nil, d.directErr
}

// Close syncs the device and releases its image.
func (d *Device) Close() error {
	if d.closed.Swap(true) {
		return ErrClosed
	}
	err := d.running()
	d.stop(ErrClosed)
	if d.medium == nil {
		return err
	}
	if err == nil && !d.options.ReadOnly {
		err = d.shutDown()
	}
	return errors.Join(err, d.medium.Close())
}

// stop makes every later operation fail, with the first cause given.
func (d *Device) stop(cause error) { d.stopped.CompareAndSwap(nil, &cause) }

func (d *Device) running() error {
	if cause := d.stopped.Load(); cause != nil {
		return *cause
	}
	return nil
}
