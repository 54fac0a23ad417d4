package audience

import (
	"math"

	"ebbfs/policy"
	"ebbfs/policy/internal/history"
)

const (
	// commonWeight is how many of a video's own views count as much as the
	// curve that all videos share.
	commonWeight = 16
	// The common curve's counts are halved at commonMemory views.
	commonMemory = 1 << 16
)

// audience learns popularity and audience retention. Its exported fields are saved.
type audience struct {
	halfLife policy.Duration
	Videos   *history.Table[viewCounts]
	// Reached over Offered is the common curve, by position.
	Offered, Reached []float64
}

// viewCounts are a video's faded counts as they stood at its last view.
type viewCounts struct {
	At    policy.Time
	Views float64
	// Reached counts the views that got to each part. An uncut video needs none.
	Reached []float32
}

func newAudience(chunks int, halfLife policy.Duration) *audience {
	return &audience{
		halfLife: halfLife,
		Videos:   history.New[viewCounts](history.LimitFor(0)),
		Offered:  make([]float64, chunks),
		Reached:  make([]float64, chunks),
	}
}

// position places a part on the common curve: small videos have fewer parts.
func (a *audience) position(index, parts int32) int { return int(index) * len(a.Offered) / int(parts) }

func (a *audience) halfLives(at policy.Time) float64 { return float64(at) / float64(a.halfLife) }

func (a *audience) view(object policy.ID, now policy.Time, parts int32) *viewCounts {
	video, _ := a.Videos.Touch(object)
	fade := math.Exp2(min(0, a.halfLives(video.At-now)))
	video.At, video.Views = now, video.Views*fade+1
	if parts == 1 {
		return video
	}
	if len(video.Reached) != int(parts) {
		video.Reached = make([]float32, parts)
	}
	for index := range parts {
		video.Reached[index] *= float32(fade)
		a.Offered[a.position(index, parts)]++
	}
	if a.Offered[0] >= commonMemory {
		for i := range a.Offered {
			a.Offered[i] /= 2
			a.Reached[i] /= 2
		}
	}
	return video
}

func (a *audience) reach(p *policy.Part) {
	if video := a.Videos.Get(p.Object); video != nil && len(video.Reached) == int(p.Count) {
		video.Reached[p.Index]++
		a.Reached[a.position(p.Index, p.Count)]++
	}
}

// retention estimates R for a part from the video's own viewers and the common curve.
func (a *audience) retention(video *viewCounts, p *policy.Part) float64 {
	if len(video.Reached) != int(p.Count) {
		return 1
	}
	at := a.position(p.Index, p.Count)
	common := (a.Reached[at] + 1) / (a.Offered[at] + 1)
	return (float64(video.Reached[p.Index]) + commonWeight*common) / (video.Views + commonWeight)
}

// popularity is the base-2 logarithm of the view count, faded back to time
// zero. All videos fade alike, so scores of different moments compare.
func (a *audience) popularity(video *viewCounts) float64 {
	return math.Log2(video.Views) + a.halfLives(video.At)
}

// score is p times R (equation 4), on the scale of popularity.
func (a *audience) score(video *viewCounts, p *policy.Part) float64 {
	if video == nil {
		return math.Inf(-1)
	}
	return math.Log2(video.Views*a.retention(video, p)) + a.halfLives(video.At)
}

// perDay turns a score into a rate of views.
func (a *audience) perDay(score float64, now policy.Time) float64 {
	return math.Exp2(score-a.halfLives(now)) * math.Ln2 / a.halfLife.Days()
}
