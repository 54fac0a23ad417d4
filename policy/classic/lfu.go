package classic

import (
	"fmt"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
	"ebbfs/policy/internal/ranking"
)

// LFU keeps the objects with the most views in a sliding window. It is the
// baseline of Famaey et al.
var LFU = policy.Definition{
	Name:    "lfu",
	Summary: "keeps what had the most views in a sliding window",
	Options: []policy.Option{{Name: "window", Default: "12h", Help: "how long a view counts"}},
	New: func(c *policy.Cache, options *policy.Options) (policy.Policy, error) {
		l := &lfu{cache: c, window: options.Duration("window"), views: map[policy.ID]int{}}
		l.Ranking = ranking.New(c, func(object policy.ID) float64 { return float64(l.views[object]) })
		return l, nil
	},
}

// longestLog bounds memory: heavier traffic shortens the window.
const longestLog = 1 << 20

var (
	_ policy.Historian = (*lfu)(nil)
	_ policy.Explainer = (*lfu)(nil)
)

type lfu struct {
	*ranking.Ranking
	cache  *policy.Cache
	window policy.Duration
	// log lists the views in the window, oldest first; views counts them.
	log   []loggedView
	views map[policy.ID]int
}

type loggedView struct {
	At     policy.Time
	Object policy.ID
}

func (l *lfu) View(v *policy.View) {
	for len(l.log) > 0 && (v.At.Sub(l.log[0].At) >= l.window || len(l.log) >= longestLog) {
		object := l.log[0].Object
		l.log = l.log[1:]
		if l.views[object]--; l.views[object] == 0 {
			delete(l.views, object)
		}
		l.Update(object)
	}
	l.log = append(l.log, loggedView{v.At, v.Object})
	l.views[v.Object]++
}

func (l *lfu) Explain(object policy.ID, _ policy.Bytes) policy.Explanation {
	// The log is trimmed by the next view, so it may be out of date.
	views := 0
	for _, view := range l.log {
		if view.Object == object && l.cache.Now().Sub(view.At) < l.window {
			views++
		}
	}
	return policy.Explanation{Reasons: []string{
		fmt.Sprintf("Views in the last %s: %d.", l.window, views),
		"In a full cache, a video is written only if it has had more than those it would displace.",
	}}
}

func (l *lfu) MarshalBinary() ([]byte, error) { return history.Save(l.log) }

func (l *lfu) UnmarshalBinary(data []byte) error {
	log, err := history.Load[[]loggedView](data)
	if err != nil {
		return err
	}
	l.log = log
	clear(l.views)
	for _, view := range log {
		l.views[view.Object]++
	}
	return nil
}
