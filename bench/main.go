// Command bench measures fraiseql on a temporary PostgreSQL server. It compares fraiseql with PostGraphile,
// graph-gophers and the floor, which is a handler with fixed SQL and no GraphQL. Run it from the repository's root:
//
//	go run -C bench .
//
// The table goes to standard output and progress to standard error. A missed target is reported; only a wrong answer or
// a failed request makes the command fail.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

type options struct {
	duration, warmup time.Duration
	runs, pool       int
	workloads        []workload
	candidates       []candidate
	chart            string
	soak             time.Duration
	backlog          int
	benchmark        benchmark
}

// A benchmark returns its report in Markdown. It may return both a report and an error.
type benchmark func(ctx context.Context, dir string, db *database, opts options) (string, error)

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	opts, err := parseFlags(flag.CommandLine, os.Args[1:])
	if err != nil {
		log.Print(err)
		os.Exit(2)
	}
	if err := harness.Run(opts.run); err != nil {
		log.Fatal(err)
	}
}

func parseFlags(flags *flag.FlagSet, args []string) (opts options, err error) {
	// The default is many short runs, because a shared machine's speed drifts within seconds and the drift must affect
	// all servers equally.
	flags.DurationVar(&opts.duration, "duration", time.Second, "length of a timed run, in whole seconds")
	flags.DurationVar(&opts.warmup, "warmup", time.Second, "length of the warm-up of each server on each workload, in whole seconds; PostGraphile warms up for longer")
	flags.IntVar(&opts.runs, "runs", 0, "timed runs of each server on each workload (default 10; 25 with -cascade, -auth, -feed or -subscribers; 4 with -projections)")
	flags.IntVar(&opts.backlog, "backlog", 100_000, "events in the backlog of -events")
	flags.IntVar(&opts.pool, "pool", 10, "database connections of each server")
	flags.StringVar(&opts.chart, "chart", "", "also draw the figures in this SVG `file`, relative to bench/")
	flags.DurationVar(&opts.soak, "soak", 0, "instead load fraiseql with the workloads mixed for this long, and watch its memory")
	var chosen []benchmark
	instead := func(name, usage string, b benchmark) {
		flags.BoolFunc(name, "instead time "+usage, func(string) error { chosen = append(chosen, b); return nil })
	}
	instead("cascade", "W4 with automatic cascade against W4 with hand-written ones", runCascade)
	instead("auth", "W1 with a token, a role and claims against W1 without", runAuth)
	instead("feed", "W4 with the change feed against W4 without", runFeed)
	instead("subscribers", "how long a commit takes to reach 5,000 anonymous subscribers, and 10,000 in 1,000 tenants", runSubscribers)
	instead("projections", "a declared projection against a hand-kept table, no table and PostGraphile", runProjections)
	instead("events", "W4 with an event against the same insert by hand, and the delivery of events", runEvents)
	instead("audit", "W4 with the audit log against the same insert by hand", auditRecording.run)
	names := flags.String("workloads", strings.Join(harness.Keys(workloads), ","), "workloads to time")
	servers := flags.String("servers", strings.Join(harness.Keys(candidates), ","), "servers to time; the floor is always timed")
	if err := flags.Parse(args); err != nil {
		return opts, err
	}
	given := map[string]bool{}
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	if given["soak"] {
		chosen = append(chosen, runSoak)
	}
	if !given["runs"] {
		opts.runs = 10
		if len(chosen) > 0 && !given["events"] && !given["audit"] {
			opts.runs = 25
		}
		if given["projections"] {
			opts.runs = projectionRuns
		}
	}

	wholeSeconds := func(d time.Duration) bool { return d > 0 && d%time.Second == 0 }
	switch {
	case flags.NArg() > 0:
		return opts, fmt.Errorf("unexpected argument %q; see -help", flags.Arg(0))
	case !wholeSeconds(opts.duration) || !wholeSeconds(opts.warmup):
		return opts, errors.New("-duration and -warmup are whole seconds, 1s or more")
	case given["soak"] && (!wholeSeconds(opts.soak) || opts.soak < soakInterval):
		return opts, fmt.Errorf("-soak is whole seconds, %s or more", soakInterval)
	case len(chosen) > 1:
		return opts, errors.New("give one of -cascade, -auth, -feed, -subscribers, -projections, -events, -audit and -soak")
	case len(chosen) > 0 && (given["chart"] || given["servers"]):
		return opts, errors.New("-chart and -servers do not go with -cascade, -auth, -feed, -subscribers, -projections, -events, -audit or -soak")
	case opts.backlog < 10:
		return opts, errors.New("-backlog is 10 or more")
	case opts.runs < 1 || opts.pool < 1:
		return opts, errors.New("-runs and -pool are 1 or more")
	}
	// Check the chart's folder now, rather than after minutes of measuring.
	if _, err := os.Stat(filepath.Dir(opts.chart)); err != nil {
		return opts, fmt.Errorf("-chart takes a path from bench/: %w", err)
	}
	opts.benchmark = runThroughput
	if len(chosen) > 0 {
		opts.benchmark = chosen[0]
	}
	opts.workloads, err = harness.Choose("workload", workloads, *names)
	if err != nil {
		return opts, err
	}
	opts.candidates, err = selectCandidates(*servers, opts.workloads)
	return opts, err
}

func (opts options) run(ctx context.Context, dir string) error {
	if _, err := exec.LookPath("wrk"); err != nil {
		return errors.New("wrk is not on the PATH; install it with `apt install wrk` or `brew install wrk`, or from https://github.com/wg/wrk")
	}

	log.Print("starting PostgreSQL and loading the data")
	settings := harness.QuietPostgres(20 + 8*opts.pool) // a pool for each server and worker
	postgres, err := devdb.Start(ctx, devdb.Options{Throwaway: true, Settings: settings})
	if err != nil {
		return err
	}
	defer postgres.Close()
	db, err := loadDatabase(ctx, postgres.URL(), 1000)
	if err != nil {
		return err
	}
	defer db.close()

	text, err := opts.benchmark(ctx, dir, db, opts)
	_, printErr := fmt.Print(text)
	return errors.Join(err, printErr)
}
