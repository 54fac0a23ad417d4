package store

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"

	"ebbfs/fs/store/internal/folder"
	"ebbfs/fs/store/internal/index"
	"ebbfs/policy"
	"ebbfs/policy/catalog"
)

// Open opens a cache, creating it on first use and recovering it after a crash.
func Open(config Config) (*Store, error) {
	config.TimeScale = cmp.Or(config.TimeScale, 1)
	if !(config.TimeScale > 0) || math.IsInf(config.TimeScale, 0) || config.Size < 0 {
		return nil, errors.New("the time scale and the size must be above zero")
	}
	spec, err := catalog.Parse(cmp.Or(config.Policy, catalog.Default))
	if err != nil {
		return nil, err
	}
	s := &Store{
		config: config, policy: spec.Definition().Name,
		log:     cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		files:   map[FileID]*File{},
		objects: map[policy.ID]*Object{},
		watched: map[*audience]struct{}{},
		changes: newChanges(),
		stop:    make(chan struct{}), wakeNotices: make(chan struct{}, 1), wakeCommits: make(chan struct{}, 1),
	}
	s.config.Policy = spec.String()
	if config.Dir == "" {
		err = s.openSimulation(spec)
	} else if _, err = spec.New(policy.Config{Capacity: 1, ReadFile: os.ReadFile}); err == nil {
		// A bad option is found before the folder is touched.
		err = inFolder(config.Dir, s.openFolder(spec))
	}
	if err != nil {
		return nil, errors.Join(err, s.release())
	}
	return s, nil
}

func inFolder(dir string, err error) error {
	if err != nil {
		return fmt.Errorf("cache folder %s: %w", dir, err)
	}
	return nil
}

func (s *Store) openSimulation(spec catalog.Spec) (err error) {
	s.config.Size = cmp.Or(s.config.Size, DefaultSize)
	if s.flash, err = simulatedFlash(&s.config); err != nil {
		return err
	}
	config := s.ledgerConfig(simulatedDecisions{s})
	config.Partial, config.Future = s.config.Partial, s.config.Future
	s.ledger, err = spec.New(config)
	return err
}

func (s *Store) ledgerConfig(listener policy.Listener) policy.Config {
	device := s.flash.device
	return policy.Config{
		Capacity: policy.Space(s.config.Size),
		Grain:    ChunkSize,
		Page:     s.flash.pageSize,
		NoEvict:  s.config.NoEvict,
		Classes:  Classes(device.Profile(), device.Temperature()),
		Budget:   s.config.Budget,
		LifeUsed: s.flash.ftl.LifeUsed,
		ReadFile: os.ReadFile,
		Listener: listener,
	}
}

func (s *Store) openFolder(spec catalog.Spec) (err error) {
	if s.folder, err = folder.Lock(s.config.Dir, true); err != nil {
		return err
	}
	if s.folder.Manifest == nil {
		s.config.Size = cmp.Or(s.config.Size, DefaultSize)
		err = createCache(s.folder, &s.config)
	} else if err = s.config.checkAgainst(s.folder); err == nil {
		s.config.Size, err = s.folder.Manifest.Capacity, s.folder.MakePrivate()
	}
	if err != nil {
		return err
	}
	if s.index, err = index.Open(s.folder.Index(), false); err != nil {
		return err
	}
	held, err := readContents(s.index)
	if err != nil {
		return err
	}
	if s.flash, err = openFlash(s.folder, s.config.deviceOptions(), held.state.now()); err != nil {
		return err
	}
	if direct, why := s.flash.device.DirectIO(); s.config.DirectIO && !direct {
		s.log.Warn("direct I/O is not available; the image goes through the host's page cache", "cause", why)
	}
	if err := s.openLedger(spec, held.history); err != nil {
		return err
	}
	now := Time(s.flash.device.Now())
	s.clock.start(now, s.config.TimeScale)
	s.restore(held, now)
	s.startUpkeep()
	return nil
}

// now is the emulated time at a restart: it runs at real speed while the cache is closed.
func (r stateRecord) now() Time { return r.emulated.Add(max(0, realNow().Sub(r.real))) }

func (s *Store) openLedger(spec catalog.Spec, saved historyRecord) (err error) {
	config := s.ledgerConfig(objectDecisions{s})
	config.Partial, config.CanFetch = true, s.knows
	if s.config.Origin == "" {
		config.Listener, config.Local, config.Partial = fileDecisions{s}, true, false
	}
	if s.ledger, err = spec.New(config); err != nil || saved.policy != s.policy {
		return err
	}
	if err := s.ledger.LoadHistory(saved.history); err != nil {
		s.log.Warn("the policy starts afresh; the contents are kept", "cause", err)
		s.ledger, err = spec.New(config)
		return err
	}
	return nil
}
