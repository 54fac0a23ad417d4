package command

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"ebbfs/policy/catalog"
	"ebbfs/tools/internal/output"
	"ebbfs/tools/internal/sim"
	"ebbfs/tools/internal/trace"
)

func simCommand() *cli.Command {
	return &cli.Command{
		Name:        "sim",
		Usage:       "replay a trace under several policies and capacities",
		ArgsUsage:   "TRACE",
		Description: "Example:\n  ebbfs sim views.csv --policy lru,fifo --capacity 100,1000",
		Flags: append([]cli.Flag{
			&cli.StringSliceFlag{Name: "policy", Usage: "policies to compare, as `SPEC,...`"},
			&cli.StringSliceFlag{Name: "capacity", Usage: "cache sizes, as `N,...`: a bare number counts objects, one with a unit bytes"},
			jsonFlag(),
		}, traceFlags()...),
		Action: runSim,
	}
}

// commaList reads a flag that may be repeated, and may hold several values each time.
func commaList[T any](c *cli.Context, name string, parse func(string) (T, error)) ([]T, error) {
	var values []T
	for text := range strings.SplitSeq(strings.Join(c.StringSlice(name), ","), ",") {
		value, err := parse(strings.TrimSpace(text))
		if err != nil {
			return nil, badFlag(name, err)
		}
		values = append(values, value)
	}
	return values, nil
}

func runSim(c *cli.Context) (err error) {
	if err := needArgs(c, 1, 1); err != nil {
		return err
	}
	var config sim.Config
	if config.Policies, err = commaList(c, "policy", catalog.Parse); err != nil {
		return err
	}
	if config.Capacities, err = commaList(c, "capacity", sim.ParseCapacity); err != nil {
		return err
	}
	t, err := loadTrace(c, c.Args().First(), trace.Options{})
	if err != nil {
		return err
	}
	defer func() { _ = t.Close() }()
	rows, err := sim.Run(c.Context, t, config)
	if err != nil {
		return err
	}
	if c.Bool("json") {
		return output.JSON(c.App.Writer, rows)
	}
	table := [][]string{{"POLICY", "CAPACITY", "HIT RATIO", "WRITES", "DAMAGE"}}
	for _, r := range rows {
		table = append(table, []string{r.Policy, fmt.Sprint(r.Capacity), fmt.Sprintf("%.4f", r.HitRatio), fmt.Sprint(r.Writes), fmt.Sprintf("%.0f", r.Damage)})
	}
	return output.Table(c.App.Writer, table)
}
