package lia

import (
	"cmp"
	"slices"

	"ebbfs/policy"
	"ebbfs/policy/internal/heap"
	"ebbfs/policy/internal/history"
)

var nightOption = policy.Option{Name: "night", Default: "0", Help: "the hour, in UTC, at which a day ends and the cache is refilled"}

// nightly is what the policies of this package share: daily view counts, and
// a cache ranked by worth that takes the best offers each night.
//
// Worth is counted for each byte. Both the traffic that a video saves and the
// damage that it does grow with its size, so size only decides what fits.
type nightly struct {
	cache *policy.Cache
	// worth values an entry as of now. Zero means that it is not worth its room.
	worth  func(e *policy.Entry) float64
	night  policy.Duration
	videos *history.Table[video]
	// ranked keeps entries of equal worth in the order of their use.
	ranked heap.Heap
	// restless says that entries of some worth may be evicted between nights.
	restless bool
	// promised is room that is kept for videos that will come out today.
	promised policy.Space
	offers   []offer
}

// offer is a video that is not cached, and what writing it would be worth.
type offer struct {
	object    policy.ID
	size      policy.Bytes
	worth     float64
	retention policy.Duration
}

func newNightly(c *policy.Cache, options *policy.Options, worth func(*policy.Entry) float64) nightly {
	videos := history.New[video](history.LimitFor(0))
	videos.Keep = func(object policy.ID) bool { return c.Find(object, 0) != policy.NoSlot }
	night := policy.Duration(options.Int(nightOption.Name, 0, 23)) * policy.Hour
	return nightly{cache: c, worth: worth, night: night, videos: videos, restless: c.Config().Local}
}

func (n *nightly) dayOf(at policy.Time) day {
	since := policy.Duration(at) - n.night
	if since < 0 {
		since -= policy.Day - 1
	}
	return day(since / policy.Day)
}

func (n *nightly) today() day { return n.dayOf(n.cache.Now()) }

func (n *nightly) nextNight() policy.Time { return policy.Time(inDays(int(n.today())+1) + n.night) }

func inDays(days int) policy.Duration { return policy.Duration(days) * policy.Day }

// known returns an object's record as it stands today.
func (n *nightly) known(object policy.ID) video {
	if v := n.videos.Get(object); v != nil {
		return v.on(n.today())
	}
	return video{}.on(n.today())
}

func (n *nightly) View(view *policy.View) {
	v, _ := n.videos.Touch(view.Object)
	v.count(n.dayOf(view.At))
	v.Size = view.Size
}

// Hit revalues an entry only if it could be evicted before the night.
func (n *nightly) Hit(e *policy.Entry) {
	if n.ranked.Score(e.Slot) == 0 || n.restless {
		n.Inserted(e)
	}
}

func (n *nightly) Inserted(e *policy.Entry)                 { n.ranked.Set(e.Slot, n.worth(e)) }
func (n *nightly) Victim(*policy.Part) policy.Slot          { return n.ranked.Min() }
func (n *nightly) Removed(e *policy.Entry, _ policy.Reason) { n.ranked.Remove(e.Slot) }

// free is the room that is neither used nor promised.
func (n *nightly) free() policy.Space { return n.cache.Free() - n.promised }

// beginNight forgets the videos that have gone quiet, and revalues the cache.
func (n *nightly) beginNight() {
	for object, v := n.videos.Oldest(); v != nil && n.today()-v.Day > week; object, v = n.videos.Oldest() {
		n.videos.Delete(object)
	}
	n.videos.Limit = history.LimitFor(n.ranked.Len())
	n.ranked.Rescore(func(slot policy.Slot) float64 { return n.worth(n.cache.Entry(slot)) })
	n.offers, n.promised = n.offers[:0], 0
}

// consider adds an offer to tonight's.
func (n *nightly) consider(o offer) {
	if o.worth > 0 && n.cache.Find(o.object, 0) == policy.NoSlot && !n.cache.Config().Local {
		n.offers = append(n.offers, o)
	}
}

// fill is lines 10 and 11 of Algorithm 2: it makes room for the offers, best
// first, while they are worth more than what they displace. It returns the
// worth of the best offer that found no room.
func (n *nightly) fill(take func(offer, policy.Part)) (refused float64) {
	// Among equals, the video that was viewed last comes first.
	slices.Reverse(n.offers)
	slices.SortStableFunc(n.offers, func(a, b offer) int { return cmp.Compare(b.worth, a.worth) })
	for _, o := range n.offers {
		part := n.cache.Part(o.object, o.size, 0)
		if part.FullSpace > n.cache.Config().Capacity {
			continue
		}
		if !n.displaces(part.FullSpace, o.worth) {
			refused = max(refused, o.worth)
			continue
		}
		for n.free() < part.FullSpace {
			n.cache.Evict(n.ranked.Min())
		}
		take(o, part)
	}
	return refused
}

// displaces reports whether space can be had by evicting only entries that are
// worth less, each for its bytes and all together.
func (n *nightly) displaces(space policy.Space, worth float64) bool {
	lacking, margin := space-n.free(), worth*float64(space)
	if lacking <= 0 {
		return true
	}
	if n.ranked.Len() == 0 || n.ranked.Score(n.ranked.Min()) >= worth {
		return false
	}
	for slot, score := range n.ranked.Ascending() {
		freed := n.cache.Entry(slot).Space
		if margin -= score * float64(freed); score >= worth || margin <= 0 {
			return false
		}
		if lacking -= freed; lacking <= 0 {
			return true
		}
	}
	return false
}

func (n *nightly) prefetch(o offer, part policy.Part) { n.cache.Prefetch(part, o.retention) }
