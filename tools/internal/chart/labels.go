package chart

import (
	"math"
	"slices"
	"unicode/utf8"
)

// Sizes in pixels. The letter is that of a wide typeface.
const (
	letterWidth = 7.2
	lineHeight  = 15
	dotRadius   = 5
	// overhang is how far a label may reach into the plot's right margin.
	overhang = 16
)

// layout is a range of plot widths that share their labels. The style sheet switches between them by class.
type layout struct {
	class       string
	least, most float64
	mostLetters int
}

var layouts = []layout{{"narrow", 220, 440, 20}, {"wide", 440, 1400, 32}}

func widthOf(text string) float64 { return letterWidth * float64(utf8.RuneCountInString(text)) }

type tick struct {
	At    share
	Text  string
	Class string
}

func xTicks(s scale) (ticks []tick) {
	for _, l := range layouts {
		for _, t := range thin(s, l.least, func(text string) float64 { return widthOf(text) + 6 }) {
			ticks = append(ticks, tick{t.At, t.Text, l.class})
		}
	}
	return ticks
}

func yTicks(s scale, height int) []tick {
	ticks := thin(s, float64(height), func(string) float64 { return lineHeight + 4 })
	for i := range ticks {
		ticks[i].At = 1 - ticks[i].At
	}
	return ticks
}

// thin keeps every nth tick, with the least n at which none touch.
func thin(s scale, length float64, extent func(string) float64) []tick {
	for stride := 1; ; stride++ {
		var kept []tick
		end, clear := math.Inf(-1), true
		for i := 0; i < len(s.Ticks); i += stride {
			t := tick{At: s.at(s.Ticks[i]), Text: s.Format(s.Ticks[i])}
			middle, half := float64(t.At)*length, extent(t.Text)/2
			kept, end, clear = append(kept, t), middle+half, clear && middle-half >= end
		}
		if clear {
			return kept
		}
	}
}

// label is text that stands DX and DY pixels from a dot.
type label struct {
	Left, Top           share
	DX, DY              float64
	Text, Anchor, Class string
}

// Far reports whether the label needs a line to its dot.
func (l label) Far() bool { return math.Hypot(l.DX, l.DY) > 16 }

type box struct{ left, top, right, bottom float64 }

func (a box) meets(b box) bool {
	return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom
}

func (l label) box(width, height float64) box {
	left, middle, length := float64(l.Left)*width+l.DX, float64(l.Top)*height+l.DY, widthOf(l.Text)
	switch l.Anchor {
	case "end":
		left -= length
	case "middle":
		left -= length / 2
	}
	return box{left - 2, middle - lineHeight/2.0, left + length + 2, middle + lineHeight/2.0}
}

// place gives each label the nearest free spot, and leaves out one that finds none.
func (l layout) place(dots []dot, height float64) (placed []label) {
	for _, d := range dots {
		if d.Label == "" {
			continue
		}
		if letters := []rune(d.Label); len(letters) > l.mostLetters {
			d.Label = string(letters[:l.mostLetters-1]) + "…"
		}
		for _, spot := range spots {
			spot.Left, spot.Top, spot.Text, spot.Class = d.Left, d.Top, d.Label, l.class
			if l.free(spot, placed, dots, height) {
				placed = append(placed, spot)
				break
			}
		}
	}
	return placed
}

var spots = func() []label {
	spots := []label{{DX: 9, Anchor: "start"}, {DX: -9, Anchor: "end"}, {DY: -14, Anchor: "middle"}, {DY: 14, Anchor: "middle"}}
	for dy := 8.0; dy <= 120; dy += 8 {
		for _, dx := range []float64{10 + dy/4, 30 + dy/2} {
			spots = append(spots,
				label{DX: dx, DY: dy, Anchor: "start"}, label{DX: -dx, DY: -dy, Anchor: "end"},
				label{DX: dx, DY: -dy, Anchor: "start"}, label{DX: -dx, DY: dy, Anchor: "end"})
		}
	}
	return spots
}()

// free tries a spot at widths across the layout's range, since dots move apart and labels do not grow.
func (l layout) free(spot label, placed []label, dots []dot, height float64) bool {
	for width := l.least; width <= l.most; width *= 1.12 {
		b := spot.box(width, height)
		coversDot := func(d dot) bool {
			x, y := float64(d.Left)*width, float64(d.Top)*height
			return b.meets(box{x - dotRadius, y - dotRadius, x + dotRadius, y + dotRadius})
		}
		if b.left < 0 || b.right > width+overhang || b.top < -lineHeight/2.0 || b.bottom > height ||
			slices.ContainsFunc(placed, func(other label) bool { return b.meets(other.box(width, height)) }) ||
			slices.ContainsFunc(dots, coversDot) {
			return false
		}
	}
	return true
}
