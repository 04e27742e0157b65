package main

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func rowNamed(name string) row {
	all := allRows()
	return all[slices.IndexFunc(all, func(r row) bool { return r.String() == name })]
}

// This tries one row of each transport. `-runs 0` verifies them all, and PostGraphile too.
func TestRowsAreVerifiedAgainstTheFloor(t *testing.T) {
	pgtest.Since(t, 15) // for security_invoker
	t.Chdir("..")
	built, err := buildTools(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	s, err := openStage(t.Context(), pgtest.URL(t), setting{customers: 100}, built, timing{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.close()

	for name, floorTrips := range map[string]int64{"gRPC: relationships": 1, "REST: connection": 1, "GraphQL: mutation with everything": 2} {
		res, err := s.measure(t.Context(), rowNamed(name))
		if err != nil || res.trips[ofFloor] != floorTrips || res.trips[ofFraiseQL] < floorTrips {
			t.Errorf("%s took %v round trips, and the floor should take %d: %v", name, res.trips, floorTrips, err)
		}
	}

	s.timing = timing{runs: 2, duration: time.Millisecond}
	res, err := s.measure(t.Context(), rowNamed("Execute: by id"))
	if err != nil || len(res.ratiosTo(ofFloor)) != 2 {
		t.Errorf("got the rates %v: %v", res.rates, err)
	}

	for with, want := range map[string]string{"limit: 19": "the answers differ", "limit: 0": "found nothing", "limit: -1": "has errors"} {
		r := rowNamed("Execute: filter")
		changed := *r.workload
		changed.query = strings.Replace(r.query, "limit: 20", with, 1)
		r.workload = &changed
		if _, err := s.measure(t.Context(), r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with %s, got %v, want %q", with, err, want)
		}
	}

	s.reading.db.placed.Add(1)
	if err := s.reading.db.checkWrites(t.Context(), withAuth); err == nil || !strings.Contains(err.Error(), "there are 0 orders") {
		t.Errorf("after an acknowledged order was lost, got %v", err)
	}
}

func TestTheTableNamesEachMissedTarget(t *testing.T) {
	small, large := rowNamed("GraphQL: result of 100 orders"), rowNamed("GraphQL: result of 1000 orders")
	large.tenth = small.workload
	table := rowTable([]result{
		{rowNamed("GraphQL: by id"), []int64{1, 1, 4}, [][]float64{{100}, {79}, {40}}, []cpuUse{{4e6, 6e6, 100}, {9e6, 7e6, 100}}, 55},
		{rowNamed("GraphQL: mutation with everything"), []int64{2, 4}, [][]float64{{100}, {75}}, nil, 60},
		{small, []int64{1, 1}, [][]float64{{130}, {130}}, nil, 40},
		{large, []int64{1, 1}, [][]float64{{10}, {10}}, nil, 80},
	}, nil)
	for _, want := range []string{
		"| 1 / 1 / 4 | 90 / 40 | 70 / 60 | 55.0 |  | 0.8× the floor; 2× PostGraphile; 55 MiB |\n",
		"| 4 / 2 |  |  | 60.0 |  | 3 round trips |\n",
		"| 1 / 1 |  |  | 40.0 |  |  |\n",
		"| 80.0 | 13.0×; 2.0× | 12× growth |\n",
	} {
		if !strings.Contains(table, want) {
			t.Errorf("want %q in:\n%s", want, table)
		}
	}
}

func TestFlagsChooseRowsOrSayWhatIsWrong(t *testing.T) {
	parse := func(args string) (options, error) {
		return parseFlags(flag.NewFlagSet("", flag.ContinueOnError), strings.Fields(args))
	}
	opts, err := parse("-rows EVERYTHING -stages large,remote")
	if err != nil || len(opts.rows) != 1 || len(opts.commands) != 1 || opts.settings[0].postGraphile || !opts.settings[1].postGraphile {
		t.Errorf("got %+v and %v", opts, err)
	}
	for args, want := range map[string]string{"-rows (": "-rows:", "-rows soap": "no row", "-stages huge": "no stage", "-runs -1": "-runs is"} {
		if _, err := parse(args); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
