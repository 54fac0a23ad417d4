// Command bench measures ebbfs beside its peers. scripts/bench builds and runs it.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"

	"github.com/shirou/gopsutil/v3/cpu"
	"github.com/shirou/gopsutil/v3/host"
)

type suite struct {
	name string
	run  func(*rig) error
	// slow suites run only when they are named.
	slow bool
}

var suites = []suite{
	{"read", readSuite, false},
	{"write", writeSuite, false},
	{"cold", coldSuite, false},
	{"sim", simSuite, false},
	{"scale", scaleSuite, true},
	{"memory", memorySuite, true},
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	rounds := flag.Int("rounds", 5, "times that each contender is measured")
	seconds := flag.Int("seconds", 3, "length of each timed fio run")
	parent := flag.String("dir", "", "folder for the scratch files (default: the temporary folder)")
	ceiling := flag.String("serve-ceiling", "", "serve this file at the argument, as the bare FUSE server")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: scripts/bench [flags] [read] [write] [cold] [sim] [scale] [memory]\nscale and memory take minutes and 30 GiB of disk, and run only when named.")
		flag.PrintDefaults()
	}
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if *ceiling != "" {
		return serveCeiling(ctx, *ceiling, flag.Arg(0))
	}
	for _, name := range flag.Args() {
		if !slices.ContainsFunc(suites, func(s suite) bool { return s.name == name }) {
			return fmt.Errorf("unknown suite %q", name)
		}
	}
	if *rounds < 1 || *seconds < 1 {
		return errors.New("-rounds and -seconds must be 1 or more")
	}
	printMachine()
	for _, s := range suites {
		if !slices.Contains(flag.Args(), s.name) && (s.slow || flag.NArg() > 0) {
			continue
		}
		dir, err := os.MkdirTemp(*parent, "ebbfs-bench-")
		if err != nil {
			return err
		}
		r := &rig{ctx: ctx, dir: dir, rounds: *rounds, seconds: *seconds}
		if err := errors.Join(s.run(r), r.close()); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

func printMachine() {
	model := runtime.GOARCH
	if processors, err := cpu.Info(); err == nil && len(processors) > 0 {
		model = processors[0].ModelName
	}
	kernel, _ := host.KernelVersion() // The figures stand without it.
	fmt.Printf("%d cores of %s, Linux %s, %s\n", runtime.NumCPU(), model, kernel, runtime.Version())
}
