package audience

import (
	"math"

	"ebbfs/policy"
	"ebbfs/policy/internal/queue"
)

var chunksOption = policy.Option{Name: "chunks", Default: "20", Help: "equal chunks that a video is cached in"}

// ChunkLRU is LRU over the chunks at the head of each video (section V).
var ChunkLRU = policy.Definition{
	Name:    "chunk-lru",
	Summary: "keeps the chunks that were viewed last, and fetches a whole chunk on a miss",
	Options: []policy.Option{
		chunksOption,
		{Name: "nu", Default: "1", Help: "share of a video that the chunks cover; the tail is never cached"},
	},
	New: func(_ *policy.Cache, options *policy.Options) (policy.Policy, error) {
		return &chunkLRU{chunks: options.Int(chunksOption.Name, 1, 1000), nu: options.Float("nu", 0.001, 1)}, nil
	},
}

var _ policy.Splitter = (*chunkLRU)(nil)

type chunkLRU struct {
	chunks int
	nu     float64
	order  queue.Queue
}

// cutHead divides the first nu of an object into chunks. Any tail is one more part.
func cutHead(size policy.Bytes, chunks int, nu float64) policy.Cut {
	cut := policy.Cut{Parts: chunks, Step: policy.Bytes(math.Ceil(nu * float64(size) / float64(chunks)))}
	if nu < 1 {
		cut.Parts++
	}
	return cut
}

func (c *chunkLRU) Cut(size policy.Bytes) policy.Cut { return cutHead(size, c.chunks, c.nu) }

func (c *chunkLRU) Admit(p *policy.Part) policy.Decision {
	if int(p.Index) >= c.chunks {
		return policy.Decision{}
	}
	return policy.Decision{Retention: policy.DefaultRetention, Whole: true}
}

func (c *chunkLRU) View(*policy.View)                        {}
func (c *chunkLRU) Reached(*policy.Part)                     {}
func (c *chunkLRU) Hit(e *policy.Entry)                      { c.order.Touch(e.Slot) }
func (c *chunkLRU) Inserted(e *policy.Entry)                 { c.order.Push(e.Slot) }
func (c *chunkLRU) Victim(*policy.Part) policy.Slot          { return c.order.Oldest() }
func (c *chunkLRU) Removed(e *policy.Entry, _ policy.Reason) { c.order.Remove(e.Slot) }
