package classic

import (
	"ebbfs/policy"
	"ebbfs/policy/internal/history"
)

// S3FIFO is the policy of Yang, Zhang, Qiu, Yue and Rashmi (SOSP 2023).
var S3FIFO = policy.Definition{
	Name:    "s3fifo",
	Summary: "tries newcomers in a small queue and moves those that get hits to the main one",
	Options: []policy.Option{
		{Name: "small", Default: "0.1", Help: "share of the capacity for the small queue"},
		{Name: "ghost", Default: "0.9", Help: "evictions from the small queue to remember, as a share of the capacity"},
		{Name: "promote", Default: "2", Help: "hits that move an entry to the main queue, 1 to 3"},
	},
	New: func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		capacity := float64(c.Config().Capacity)
		return &s3fifo{
			cache:      c,
			smallSpace: policy.Space(capacity * options.Float("small", 0.001, 0.999)),
			ghostSpace: policy.Space(capacity * options.Float("ghost", 0, 100)),
			promoteAt:  uint8(options.Int("promote", 1, mostHits)),
			ghosts:     newGhosts(),
		}, nil
	},
}

// mostHits is where an entry's two-bit counter stops.
const mostHits = 3

var (
	_ policy.Resizer   = (*s3fifo)(nil)
	_ policy.Historian = (*s3fifo)(nil)
)

type s3fifo struct {
	admitAll
	cache                  *policy.Cache
	smallSpace, ghostSpace policy.Space
	promoteAt              uint8

	small, main list
	home        perSlot[*list]
	hits        perSlot[uint8]
	ghosts      ghosts
	comeback    comeback
	hasEvicted  bool
}

func (s *s3fifo) Admit(p *policy.Part) policy.Decision {
	s.comeback = comeback{p.Object, s.ghosts.take(p.Object)}
	return s.admitAll.Admit(p)
}

func (s *s3fifo) Inserted(e *policy.Entry) {
	home := &s.small
	// Until the cache is full, what overflows the small queue fills the main one.
	overflows := !s.hasEvicted && s.small.space >= s.smallSpace
	if s.comeback.claim(e.Object) || overflows || e.Hits >= uint32(s.promoteAt) {
		home = &s.main
	}
	s.home.set(e.Slot, home)
	s.hits.set(e.Slot, uint8(min(e.Hits, mostHits)))
	home.add(e)
}

func (s *s3fifo) Hit(e *policy.Entry) { s.hits[e.Slot] = min(s.hits[e.Slot]+1, mostHits) }

func (s *s3fifo) Victim(*policy.Part) policy.Slot {
	s.hasEvicted = true
	if s.main.space <= s.cache.Config().Capacity-s.smallSpace {
		for s.small.Len() > 0 {
			slot := s.small.Oldest()
			if s.hits[slot] < s.promoteAt {
				return slot
			}
			s.small.take(s.cache.Entry(slot))
			s.main.add(s.cache.Entry(slot))
			s.home[slot], s.hits[slot] = &s.main, 0
		}
	}
	for slot := s.main.Oldest(); s.hits[slot] > 0; slot = s.main.Oldest() {
		s.hits[slot]--
		s.main.Touch(slot)
	}
	return s.main.Oldest()
}

func (s *s3fifo) Removed(e *policy.Entry, why policy.Reason) {
	s.home[e.Slot].take(e)
	if why == policy.Evicted && s.home[e.Slot] == &s.small {
		s.ghosts.add(e)
		s.ghosts.trim(s.ghostSpace, s.small.Len()+s.main.Len())
	}
}

func (s *s3fifo) Resized(e *policy.Entry, delta policy.Space) { s.home[e.Slot].space += delta }

func (s *s3fifo) MarshalBinary() ([]byte, error) { return history.Save(s.ghosts) }

func (s *s3fifo) UnmarshalBinary(data []byte) error {
	saved, err := history.Load[ghosts](data)
	if err == nil {
		s.ghosts.restore(saved)
	}
	return err
}
