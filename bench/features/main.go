// Command features compares each feature of fraiseql with its floor, which is hand-written pgx that does the same, on an
// order service with tenants and row-level security. Run it from the repository's root:
//
//	go run -C bench ./features
//
// The tables go to standard output and progress to standard error. A missed target is reported; only a wrong answer or a
// failed request makes the command fail.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

var allSettings = []setting{
	{name: "small", customers: 1000},
	{name: "large", customers: 10_000},
	{name: "remote", customers: 1000, delay: time.Millisecond, fsync: true},
}

type options struct {
	timing
	settings []setting
	rows     []row
	commands []command
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("features: ")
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
	flags.IntVar(&opts.runs, "runs", 4, "timed runs of each server on each row; commands get half as many, and 0 only verifies answers and counts round trips")
	flags.DurationVar(&opts.duration, "duration", 150*time.Millisecond, "length of a run and of a warm-up; PostGraphile warms up for longer")
	names := flags.String("stages", "small,large,remote", "stages to run: large has ten times the data, and remote has fsync and 1 ms of delay")
	quick := flags.Bool("quick", false, "the same as -stages small")
	pattern := flags.String("rows", "", "measure only the rows and commands whose names match this `regexp`, such as 'gRPC|everything'")
	rivalled := flags.String("postgraphile", "small,remote", "stages in which to time PostGraphile too; leave it empty to skip PostGraphile")
	if err := flags.Parse(args); err != nil {
		return opts, err
	}
	if *quick {
		*names = "small"
	}
	chosen, err := regexp.Compile("(?i)" + *pattern)
	switch {
	case err != nil:
		return opts, fmt.Errorf("-rows: %w", err)
	case flags.NArg() > 0:
		return opts, fmt.Errorf("unexpected argument %q; see -help", flags.Arg(0))
	case opts.runs < 0 || opts.duration <= 0:
		return opts, errors.New("-runs is 0 or more, and -duration is more than 0")
	}
	opts.rows = slices.DeleteFunc(allRows(), func(r row) bool { return !chosen.MatchString(r.String()) })
	opts.commands = slices.DeleteFunc(slices.Clone(commands), func(c command) bool { return !chosen.MatchString(c.name) })
	if len(opts.rows)+len(opts.commands) == 0 {
		return opts, fmt.Errorf("no row or command matches %q; rows have names such as %q", *pattern, allRows()[0])
	}
	opts.settings, err = harness.Choose("stage", allSettings, *names)
	if err != nil || *rivalled == "" {
		return opts, err
	}
	withRival, err := harness.Choose("stage", allSettings, *rivalled)
	for i, s := range opts.settings {
		opts.settings[i].postGraphile = slices.Contains(withRival, s)
	}
	return opts, err
}

func (opts options) run(ctx context.Context, dir string) error {
	log.Print("building the servers")
	t, err := buildTools(ctx, dir)
	if err != nil {
		return err
	}
	results := map[string][]result{}
	for _, set := range opts.settings {
		var smaller []result
		if set.name == "large" {
			smaller = results["small"]
		}
		results[set.name], err = opts.runStage(ctx, set, t, smaller)
		if err != nil {
			return fmt.Errorf("%s: %w", set.name, err)
		}
	}
	footer := opts.legend() + harness.Machine() + ".\n"
	if slices.ContainsFunc(opts.settings, func(s setting) bool { return s.postGraphile }) {
		footer += fmt.Sprintf("%s, in production mode, with %d workers.\n", harness.PostGraphileVersions(ctx), postGraphileWorkers)
	}
	_, err = fmt.Print(footer)
	return err
}

// runStage measures everything under one setting, and prints its tables. After a failure it prints what it has.
func (opts options) runStage(ctx context.Context, set setting, t tools, smaller []result) (results []result, err error) {
	log.Printf("%s: starting PostgreSQL and loading the data", set.name)
	config := harness.QuietPostgres(120)
	if set.fsync {
		for _, name := range []string{"fsync", "synchronous_commit", "full_page_writes"} {
			config[name] = "on"
		}
	}
	postgres, err := devdb.Start(ctx, devdb.Options{Throwaway: true, Settings: config})
	if err != nil {
		return nil, err
	}
	defer postgres.Close()
	s, err := openStage(ctx, postgres.URL(), set, t, opts.timing)
	if err != nil {
		return nil, err
	}
	defer s.close()
	about, err := s.describe(ctx)
	if err != nil {
		return nil, err
	}

	var timedCommands []commandResult
	defer func() {
		parts := []string{"## " + set.name + "\n", about + "\n"}
		if len(results) > 0 {
			parts = append(parts, rowTable(results, smaller))
		}
		if len(timedCommands) > 0 {
			parts = append(parts, commandTable(timedCommands))
		}
		_, printErr := fmt.Println(strings.Join(parts, "\n"))
		err = errors.Join(err, printErr)
	}()
	for _, r := range opts.rows {
		log.Printf("%s: %s", set.name, r)
		res, err := s.measure(ctx, r)
		if err != nil {
			return results, fmt.Errorf("%s: %w", r, err)
		}
		results = append(results, res)
	}
	for _, c := range opts.commands {
		log.Printf("%s: %s", set.name, c.name)
		res, err := s.measureCommand(ctx, c)
		if err != nil {
			return results, fmt.Errorf("%s: %w", c.name, err)
		}
		timedCommands = append(timedCommands, res)
	}
	return results, nil
}
