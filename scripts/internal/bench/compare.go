package main

import (
	"fmt"
	"os"
	"slices"
	"text/tabwriter"
)

// contender takes one measurement, with a figure for each unit of its comparison.
type contender struct {
	name    string
	peer    bool
	measure func(round int) ([]float64, error)
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// compare measures the contenders in turn, round after round, so that a noisy
// moment falls on all alike. It prints each median with its range, and its
// ratio to each peer's.
func (r *rig) compare(title string, units []string, contenders ...contender) error {
	samples := make([][][]float64, len(units))
	for unit := range samples {
		samples[unit] = make([][]float64, len(contenders))
	}
	for round := range r.rounds {
		for turn := range contenders {
			at := (round + turn) % len(contenders)
			figures, err := contenders[at].measure(round)
			if err != nil {
				return fmt.Errorf("%s, %s: %w", title, contenders[at].name, err)
			}
			for unit := range units {
				samples[unit][at] = append(samples[unit][at], figures[unit])
			}
		}
	}
	fmt.Printf("\n%s\n", title)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for unit, taken := range samples {
		for at, c := range contenders {
			fmt.Fprintf(table, "  %s\t%s %s\t(%s to %s)\t", c.name, figure(median(taken[at])), units[unit], figure(slices.Min(taken[at])), figure(slices.Max(taken[at])))
			for other, peer := range contenders {
				if peer.peer && !c.peer {
					fmt.Fprintf(table, "%.2f x %s  ", median(taken[at])/median(taken[other]), peer.name)
				}
			}
			fmt.Fprintln(table)
		}
	}
	return table.Flush()
}

func figure(value float64) string {
	if value < 100 {
		return fmt.Sprintf("%.3g", value)
	}
	return fmt.Sprintf("%.0f", value)
}
