// Command bench measures fraiseql against the floor, a handler with fixed SQL and no GraphQL, on a throwaway PostgreSQL.
// Run it from the repository's root:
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
	"os/signal"
	"syscall"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/devdb"
)

type options struct {
	duration, warmup time.Duration
	runs, pool       int
	workloads        []workload
	benchmark        benchmark
}

// A benchmark returns its report, in Markdown.
type benchmark func(ctx context.Context, dir string, db *database, opts options) (string, error)

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	opts, err := parseFlags()
	if err != nil {
		log.Print(err)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err = run(ctx, opts)
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func parseFlags() (opts options, err error) {
	// Many short runs, since a shared machine's speed drifts within seconds, and both servers must see the same drift.
	flag.DurationVar(&opts.duration, "duration", time.Second, "length of a timed run, in whole seconds")
	flag.DurationVar(&opts.warmup, "warmup", 2*time.Second, "length of the warm-up of each server on each workload, in whole seconds")
	flag.IntVar(&opts.runs, "runs", 25, "timed runs of each server on each workload")
	flag.IntVar(&opts.pool, "pool", 10, "database connections of each server")
	var chosen []benchmark
	instead := func(name, usage string, b benchmark) {
		flag.BoolFunc(name, "instead time "+usage, func(string) error { chosen = append(chosen, b); return nil })
	}
	instead("cascade", "W4 with automatic cascade against W4 with hand-written ones", runCascade)
	instead("auth", "W1 with a token, a role and claims against W1 without", runAuth)
	instead("cache", "W2 and W3 with the cache against the floor", runCache)
	instead("feed", "W4 with the change feed against W4 without", runFeed)
	instead("subscribers", "how long a commit takes to reach 5,000 subscribers", runSubscribers)
	names := flag.String("workloads", "W1,W2,W3,W4", "workloads to time")
	flag.Parse()

	wholeSeconds := func(d time.Duration) bool { return d > 0 && d%time.Second == 0 }
	switch {
	case flag.NArg() > 0:
		return opts, fmt.Errorf("unexpected argument %q; see -help", flag.Arg(0))
	case !wholeSeconds(opts.duration) || !wholeSeconds(opts.warmup):
		return opts, errors.New("-duration and -warmup are whole seconds, 1s or more")
	case len(chosen) > 1:
		return opts, errors.New("give one of -cascade, -auth, -cache, -feed and -subscribers")
	case opts.runs < 1 || opts.pool < 1:
		return opts, errors.New("-runs and -pool are 1 or more")
	}
	opts.benchmark = append(chosen, runFloor)[0]
	opts.workloads, err = selectWorkloads(*names)
	return opts, err
}

func run(ctx context.Context, opts options) error {
	if _, err := exec.LookPath("wrk"); err != nil {
		return errors.New("wrk is not on the PATH; install it with `apt install wrk` or `brew install wrk`, or from https://github.com/wg/wrk")
	}
	dir, err := os.MkdirTemp("", "fraiseql-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	log.Print("starting PostgreSQL and loading the data")
	// A vacuum or a checkpoint would slow whichever server happened to be running. They happen between runs instead.
	quiet := map[string]string{"autovacuum": "off", "checkpoint_timeout": "1d", "max_wal_size": "8GB"}
	postgres, err := devdb.Start(ctx, devdb.Options{Throwaway: true, Settings: quiet})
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
	if err == nil {
		_, err = fmt.Print(text)
	}
	return err
}

func runFloor(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("building and starting the servers")
	servers, err := startServers(ctx, dir, opts.pool, contenders(db)...)
	if err != nil {
		return "", err
	}
	defer stopServers(servers)

	log.Print("comparing their answers")
	if err := compare(ctx, servers); err != nil {
		return "", err
	}
	var results []result
	for _, w := range opts.workloads {
		r, err := measure(ctx, dir, servers, w, opts)
		if err != nil {
			return "", err
		}
		results = append(results, r)
	}
	return report(results, servers, opts), nil
}
