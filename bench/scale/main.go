// Command scale measures how fraiseql's time and memory grow with a schema, a response and a cascade. It generates
// projects, and runs the real command on them with a throwaway PostgreSQL. Run it from the repository's root:
//
//	go run -C bench ./scale
//
// The tables go to standard output and progress to standard error. A missed target is reported; only a wrong answer or
// a failed command makes this one fail.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

const (
	smallSchema  = 50 // types, and as many functions
	compileLimit = 5 * time.Second
	startLimit   = time.Second
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("scale: ")
	b := &benchmark{projects: map[int]*project{}}
	flag.IntVar(&b.runs, "runs", 5, "runs of each measure at each size")
	flag.Parse()
	if flag.NArg() > 0 || b.runs < 1 {
		log.Print("the only argument is -runs, which is 1 or more")
		os.Exit(2)
	}
	if err := harness.Run(b.run); err != nil {
		log.Fatal(err)
	}
}

type benchmark struct {
	runs              int
	projects          map[int]*project // by size
	schemas, requests []result
}

func (b *benchmark) run(ctx context.Context, dir string) error {
	log.Print("building fraiseql, starting PostgreSQL and making the databases")
	binary, err := harness.BuildFraiseQL(ctx, dir)
	if err != nil {
		return err
	}
	postgres, err := devdb.Start(ctx, devdb.Options{Throwaway: true, Settings: map[string]string{"autovacuum": "off"}})
	if err != nil {
		return err
	}
	defer postgres.Close()
	for _, size := range []int{smallSchema, factor * smallSchema} {
		b.projects[size], err = newProject(ctx, binary, dir, postgres.URL(), size)
		if err != nil {
			return err
		}
	}

	for _, s := range styles {
		log.Print("measuring ", s.name)
		if err := b.measureSchema(ctx, s); err != nil {
			return err
		}
		if err := b.measureRequests(ctx, s.workloads); err != nil {
			return err
		}
	}
	_, err = fmt.Printf("Types, each with a view and a function:\n\n%s\nOne request to a schema of %d types:\n\n%s\nEach figure is the median of %d runs.\n",
		table("peak resident", b.schemas), factor*smallSchema, table("allocated", b.requests), b.runs)
	return err
}

func (b *benchmark) measureSchema(ctx context.Context, s style) error {
	for _, p := range b.projects {
		if err := p.declare(ctx, s); err != nil {
			return err
		}
	}
	compile := result{name: "compile: " + s.name, size: smallSchema, limit: compileLimit}
	if err := compile.measure(b.runs, func(size int) (cost, error) { return b.projects[size].compile(ctx) }); err != nil {
		return err
	}
	start := result{name: "first response: " + s.name, size: smallSchema, limit: startLimit}
	if err := start.measure(b.runs, func(size int) (cost, error) { return b.projects[size].start(ctx, s) }); err != nil {
		return err
	}
	b.schemas = append(b.schemas, compile, start)
	return nil
}

func (b *benchmark) measureRequests(ctx context.Context, workloads []workload) error {
	for _, w := range workloads {
		server, err := b.projects[factor*smallSchema].serve(ctx)
		if err != nil {
			return err
		}
		r := result{name: w.name, size: w.small}
		once := func(size int) (cost, error) { return server.request(ctx, w, size) }
		err = r.measure(1, once) // a warm-up
		if err == nil {
			err = r.measure(b.runs, once)
		}
		server.Stop()
		if err != nil {
			return err
		}
		b.requests = append(b.requests, r)
	}
	return nil
}
