package store

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"ebbfs/fs/store/internal/folder"
	"ebbfs/fs/store/internal/index"
	"ebbfs/ftl"
	"ebbfs/nand"
	"ebbfs/policy"
)

// headroom is the logical space beyond the cache's capacity. Removed files wait
// there for a commit, so that not every eviction costs a sync.
func headroom(capacity Bytes) Bytes { return max(capacity/32, ChunkSize) }

func humanSize(size Bytes) string { return humanize.IBytes(uint64(size)) }

// Classes gives the retentions that a store offers on a profile at a
// temperature, each with its price in wear.
func Classes(profile *nand.Profile, temperature nand.Celsius) []policy.Class {
	var classes []policy.Class
	for _, retention := range ftl.DefaultClasses() {
		cycles := profile.Endurance(retention, temperature).RelaxedCycles
		classes = append(classes, policy.Class{Retention: Duration(retention), Cycles: max(1, float64(cycles))})
	}
	return classes
}

func (c *Config) deviceOptions() nand.Options {
	return nand.Options{Temperature: c.Temperature, Latency: c.Latency, DirectIO: c.DirectIO}
}

// plan sizes a device for a new cache.
func (c *Config) plan() (nand.Config, ftl.Config, error) {
	geometry, pages, err := ftl.Plan(ftl.Layout{Size: int64(c.Size + headroom(c.Size)), Profile: c.Profile})
	if err != nil {
		err = fmt.Errorf("a cache of %s: %w", humanSize(c.Size), err)
	} else if c.Size < Bytes(geometry.PageSize) {
		err = fmt.Errorf("a cache of %s is smaller than one page of %d bytes", humanSize(c.Size), geometry.PageSize)
	}
	return nand.Config{Geometry: geometry, Profile: c.Profile, Options: c.deviceOptions()}, ftl.Config{Capacity: pages}, err
}

func simulatedFlash(config *Config) (*flash, error) {
	deviceConfig, ftlConfig, err := config.plan()
	if err != nil {
		return nil, err
	}
	device, err := nand.NewSimulated(deviceConfig)
	if err != nil {
		return nil, err
	}
	return newFlash(device, ftlConfig)
}

// createCache makes the files of an empty cache and closes them.
func createCache(in *folder.Folder, config *Config) error {
	deviceConfig, ftlConfig, err := config.plan()
	if err == nil && config.CheckRoom != nil {
		err = config.CheckRoom(Bytes(nand.ImageSize(deviceConfig.Geometry)))
	}
	if err != nil {
		return err
	}
	return in.Create(folder.Manifest{Capacity: config.Size, Origin: config.Origin}, func() error {
		device, err := nand.Create(in.Image(), deviceConfig)
		if err != nil {
			return err
		}
		now := realNow()
		ftlConfig.Journal, ftlConfig.Start = in.Map(), nand.Time(now)
		created, err := newFlash(device, ftlConfig)
		if err != nil {
			return err
		}
		names, err := index.Open(in.Index(), false)
		if err != nil {
			return errors.Join(err, created.close())
		}
		return errors.Join(names.Commit(index.Batch{stateKey: stateRecord{1, now, now}.encode()}), names.Close(), created.close())
	})
}

// checkAgainst refuses a configuration that contradicts an existing cache, before anything is written.
func (c *Config) checkAgainst(in *folder.Folder) error {
	switch has := in.Manifest; {
	case c.Size != 0 && c.Size != has.Capacity:
		return fmt.Errorf("it holds a cache of %s (%d bytes), not %s: leave the size out or use another folder",
			humanSize(has.Capacity), has.Capacity, humanSize(c.Size))
	case c.Origin != has.Origin && has.Origin == "":
		return errors.New("it holds a cache directory, which has no origin: leave the origin out or use another folder")
	case c.Origin != has.Origin:
		return fmt.Errorf("it caches the origin %s: name that origin or use another folder", has.Origin)
	case c.Profile == nil:
		return nil
	}
	device, err := nand.Open(in.Image(), nand.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	if has := device.Profile(); has.Name() != c.Profile.Name() {
		err = fmt.Errorf("its device has the profile %s, not %s: leave the profile out or use another folder", has.Name(), c.Profile.Name())
	} else if !bytes.Equal(has.TOML(), c.Profile.TOML()) {
		err = fmt.Errorf("its device was made from another version of the profile %s: leave the profile out or use another folder", has.Name())
	}
	return errors.Join(err, device.Close())
}

// openFlash powers a folder's device on. A zero start leaves its clock where it stopped.
func openFlash(in *folder.Folder, options nand.Options, start Time) (*flash, error) {
	device, err := nand.Open(in.Image(), options)
	if err != nil {
		return nil, err
	}
	return newFlash(device, ftl.Config{Journal: in.Map(), Start: max(device.Now(), nand.Time(start)), ReadOnly: options.ReadOnly})
}
