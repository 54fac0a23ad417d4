package store

import (
	"ebbfs/ftl"
	"ebbfs/nand"
	"ebbfs/policy"
)

// Status is the state of a cache. Its counters start at Open; [Store.Wear] has
// those of the device's whole life.
type Status struct {
	Policy  string
	Profile string
	Origin  string
	NoEvict bool
	Budget  policy.Budget
	Now     Time

	Capacity, Used Bytes
	// HitBytes were read from flash, and MissBytes from the origin.
	HitBytes, MissBytes Bytes
	// MissedViews needed the origin for some of their bytes.
	Views, MissedViews int64
	// Evictions and Expiries count files, or parts of objects.
	Evictions, Expiries int64
	// Writes counts the videos that the policy wrote, prefetches and renewals included.
	Writes int64
}

// Status returns the cache's counters.
func (s *Store) Status() Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return Status{
		Policy: s.config.Policy, Profile: s.Profile().Name(), Origin: s.config.Origin,
		NoEvict: s.config.NoEvict, Budget: s.config.Budget, Now: max(s.ledger.Now(), s.clock.now()),
		Capacity: s.config.Size, Used: s.used(),
		HitBytes: Bytes(s.hitBytes.Load()), MissBytes: Bytes(s.missBytes.Load()),
		Views: s.views, MissedViews: s.missed,
		Evictions: s.evictions, Expiries: s.expiries, Writes: s.ledger.Stats().Writes,
	}
}

// Usage is the capacity and how much of it is taken.
func (s *Store) Usage() (capacity, used Bytes) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.config.Size, s.used()
}

// used leaves out the chunks that were admitted and never came. It runs under mu.
func (s *Store) used() Bytes {
	if s.config.Origin == "" {
		return Bytes(s.ledger.Used())
	}
	return min(Bytes(s.ledger.Used()), s.flash.bytesIn(pageCount(s.flash.ftl.Mapped())))
}

// Wear is the device's health over its whole life.
func (s *Store) Wear() ftl.Health { return s.flash.ftl.Health() }

// Blocks describes each erase block.
func (s *Store) Blocks() []ftl.BlockInfo { return s.flash.ftl.Blocks() }

// Block gives the wear and the voltage of one of [Store.Blocks], by its index.
func (s *Store) Block(b nand.Block) nand.BlockInfo { return s.flash.device.Info(b) }

// Cells gives the threshold voltages in one of [Store.Blocks] at an age.
func (s *Store) Cells(b nand.Block, age nand.Duration) nand.Cells {
	return s.flash.device.Cells(b, age)
}

// Profile is the device's cell model.
func (s *Store) Profile() *nand.Profile { return s.flash.device.Profile() }
