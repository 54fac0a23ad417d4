package sim

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"ebbfs/policy"
	"ebbfs/tools/internal/output"
	"ebbfs/tools/internal/units"
)

// absent stands in a table for what was not measured.
const absent = "-"

type column struct {
	title string
	cell  func(*Row) string
}

var nameColumns = []column{
	{"POLICY", func(r *Row) string {
		if r.Oracle {
			return r.Policy + " (oracle)"
		}
		return r.Policy
	}},
	{"CAPACITY", func(r *Row) string { return r.Size().String() }},
}

var trafficColumns = []column{
	{"HIT RATIO", func(r *Row) string { return ratio(r.HitRatio) }},
	{"BYTE HIT RATIO", func(r *Row) string { return optional(r.ByteHitRatio, ratio) }},
	{"WRITES", func(r *Row) string { return humanize.Comma(r.Writes) }},
	{"WRITTEN", func(r *Row) string { return optional(r.WriteBytes, units.Size) }},
	{"FROM ORIGIN", func(r *Row) string { return optional(r.OriginBytes, units.Size) }},
	{"DAMAGE", func(r *Row) string { return figure(r.Damage) }},
}

var wearColumns = []column{
	{"DWPD", func(r *Row) string { return optional(r.DWPD, figure) }},
	{"AMPLIFICATION", func(r *Row) string { return optional(r.WriteAmplification, figure) }},
	{"ERASES", func(r *Row) string { return optional(r.Erases, humanize.Comma) }},
	{"LIFE USED", func(r *Row) string {
		return optional(r.LifeUsed, func(used float64) string { return figure(100*used) + "%" })
	}},
	{"LIFETIME", func(r *Row) string { return optional(r.LifetimeDays, days) }},
	{"TARGET", func(r *Row) string { return optional(r.Target, func(v Verdict) string { return string(v) }) }},
}

var gainColumns = []column{
	{"LIFETIME GAIN", func(r *Row) string { return optional(r.LifetimeGain, times) }},
	{"FEWER WRITES", func(r *Row) string { return optional(r.GainFewerWrites, times) }},
	{"LOWER AMPLIFICATION", func(r *Row) string { return optional(r.GainLowerAmplification, times) }},
	{"LOWER VOLTAGE", func(r *Row) string { return optional(r.GainLowerVoltage, times) }},
	{"SHORTER RETENTION", func(r *Row) string { return optional(r.GainShorterRetention, times) }},
}

// WriteTables prints rows for a reader: traffic with its bounds, then wear and
// the gain in lifetime where they were measured.
func WriteTables(w io.Writer, rows []Row) error {
	first := &rows[0]
	fmt.Fprintf(w, "%s requests over %s days, %s objects; %.1f%% of the requests are repeats\n\n",
		humanize.Comma(first.Requests), figure(first.Days), humanize.Comma(first.Objects), 100*first.RepeatRatio)
	traffic := append(cells(rows, trafficColumns), boundLines(&first.Bounds)...)
	if err := output.Table(w, withoutAbsentColumns(traffic)); err != nil {
		return err
	}
	if first.Erases != nil || first.Target != nil {
		fmt.Fprintln(w)
		if err := output.Table(w, withoutAbsentColumns(cells(rows, wearColumns))); err != nil {
			return err
		}
	}
	compared := slices.DeleteFunc(slices.Clone(rows), func(r Row) bool { return r.LifetimeGain == nil || r.Policy == first.Policy })
	if len(compared) == 0 {
		return nil
	}
	fmt.Fprintf(w, "\nAgainst %s, as a product of four factors:\n", output.Printable(first.Policy))
	return output.Table(w, cells(compared, gainColumns))
}

func cells(rows []Row, columns []column) [][]string {
	lines := make([][]string, 1+len(rows))
	for _, c := range slices.Concat(nameColumns, columns) {
		lines[0] = append(lines[0], c.title)
		for i := range rows {
			lines[i+1] = append(lines[i+1], c.cell(&rows[i]))
		}
	}
	return lines
}

// boundLines follow trafficColumns.
func boundLines(b *Bounds) [][]string {
	sized := func(text string) string {
		return optional(b.NoCacheOriginBytes, func(policy.Bytes) string { return text })
	}
	everything := optional(b.NoMissOriginBytes, units.Size)
	return [][]string{
		{"no cache", absent, ratio(0), sized(ratio(0)), "0", sized("0 B"), optional(b.NoCacheOriginBytes, units.Size), "0"},
		{"no miss", absent, ratio(1), sized(ratio(1)), humanize.Comma(b.NoMissWrites), everything, everything, absent},
	}
}

func withoutAbsentColumns(lines [][]string) [][]string {
	for column := len(lines[0]) - 1; column >= len(nameColumns); column-- {
		if !slices.ContainsFunc(lines[1:], func(line []string) bool { return line[column] != absent }) {
			for i := range lines {
				lines[i] = slices.Delete(lines[i], column, column+1)
			}
		}
	}
	return lines
}

func optional[T any](value *T, format func(T) string) string {
	if value == nil {
		return absent
	}
	return format(*value)
}

func ratio(value float64) string { return fmt.Sprintf("%.4f", value) }
func times(value float64) string { return figure(value) + "x" }

// figure keeps three significant digits, or all that stand before the point.
func figure(value float64) string {
	if value == 0 || value >= 100 {
		return humanize.Commaf(math.Round(value))
	}
	// 0.9996 rounds up to 1.00, which has one decimal fewer.
	const roundsUp = 1.0005
	return strconv.FormatFloat(value, 'f', 2-int(math.Floor(math.Log10(value*roundsUp))), 64)
}

func days(count float64) string {
	if years := count / policy.Year.Days(); years >= 2 {
		return figure(years) + " years"
	}
	return figure(count) + " days"
}
