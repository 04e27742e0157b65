package main

import (
	"encoding/xml"
	"flag"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

func candidateNamed(name string) candidate {
	return candidates[slices.IndexFunc(candidates, func(e candidate) bool { return e.name == name })]
}

func measurementOf(name string, rates ...float64) measurement {
	e := candidateNamed(name)
	return measurement{e, e.specs[0].name, rates}
}

func TestSpeedIsJudgedByTheMedianOfEachRoundsRatio(t *testing.T) {
	got := speedTable([]workloadResult{
		// The ratio of fraiseql's median to the floor's is 0.8, but in four of five rounds the ratio is at least 0.9.
		{workloads[1], []measurement{
			measurementOf("floor", 1000, 2000, 3000, 4000, 5000),
			measurementOf("fraiseql", 900, 1900, 2400, 4000, 4500),
			measurementOf("cached", 4000, 8000, 12000, 16000, 20000),
			measurementOf("postgraphile", 500, 1000, 1500, 2000, 2500),
		}},
		{workloads[0], []measurement{measurementOf("floor", 10000, 10000), measurementOf("fraiseql", 8000, 9998)}},
		{workloads[3], []measurement{measurementOf("floor", 100), measurementOf("fraiseql", 80), measurementOf("gophers", 58)}},
	})
	want := `| workload | server | req/s | to the floor | to PostGraphile | targets |
| --- | --- | ---: | ---: | ---: | --- |
| W2 newest 50 posts | floor | 3,000 |  | 2.00 (2.00–2.00) |  |
|  | fraiseql | 2,400 | 0.90 (0.90–0.95) | 1.80 (1.80–1.90) | 0.9× floor: met; 2× PostGraphile: **missed** |
|  | fraiseql, cached | 12,000 | 4.00 (4.00–4.00) | 8.00 (8.00–8.00) | 4× floor: met; 10× PostGraphile: **missed** |
|  | PostGraphile, 1 worker | 1,500 | 0.50 (0.50–0.50) |  |  |
| W1 one post by id | floor | 10,000 |  |  |  |
|  | fraiseql | 8,999 | 0.89 (0.84–0.94) |  | 0.9× floor: **missed**; 2× PostGraphile: not measured |
| W4 createPost with a cascade | floor | 100 |  |  |  |
|  | fraiseql | 80 | 0.80 (0.80–0.80) |  | 0.8× floor: met |
|  | graph-gophers | 58 | 0.58 (0.58–0.58) |  |  |
`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestMemoryIsJudgedWithTheCacheOff(t *testing.T) {
	got := memoryTable([]footprint{
		{candidateNamed("fraiseql"), "a", 49.99, true},
		{candidateNamed("normalised"), "b", 50, true},
		{candidateNamed("cached"), "c", 80, true},
		{candidateNamed("fraiseql"), "d", 0, false},
	})
	for _, want := range []string{"| 49.9 MiB | under 50 MiB: met |", "| 50.0 MiB | under 50 MiB: **missed** |", "| 80.0 MiB |  |", "| unknown |  |"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in\n%s", want, got)
		}
	}
}

func TestOverheadIsRoundedUp(t *testing.T) {
	for ratio, want := range map[float64]string{1.2: "+20% (+10% to +35%) 20%: met", 1.201: "+21% (+11% to +36%) 20%: **missed**"} {
		if overhead, outcome := overheadCells([]float64{1.5, ratio, 1}, 0.2); overhead+" "+outcome != want {
			t.Errorf("got %s %s, want %s", overhead, outcome, want)
		}
	}
}

func TestFastestServerIsTheOneThatWonMostRounds(t *testing.T) {
	lucky, steady := []float64{10, 90, 30}, []float64{11, 21, 31}
	if a, b := fastestIndex([][]float64{lucky, steady}), fastestIndex([][]float64{steady, lucky}); a != 1 || b != 0 {
		t.Errorf("got %d and %d, want 1 and 0", a, b)
	}
}

func TestEachServerRunsInEachPositionEquallyOften(t *testing.T) {
	for servers := 1; servers <= 6; servers++ {
		times := map[[2]int]int{}
		for round := range 2 * servers {
			for place, server := range harness.Order(round, servers) {
				times[[2]int{place, server}]++
			}
		}
		for pair, n := range times {
			if n != 2 {
				t.Errorf("of %d servers, %d is in place %d in %d rounds, want 2", servers, pair[1], pair[0], n)
			}
		}
	}
}

func TestSoakDistinguishesALeakFromWarmUp(t *testing.T) {
	for name, c := range map[string]struct {
		mib  func(i float64) float64
		want string
	}{
		"warming up": {func(i float64) float64 { return min(40, 20+2*i) }, "40.0 MiB | flat, at most 5% over early: met"},
		"one spike":  {func(i float64) float64 { return 40 + 9*max(0, i-98) }, "40.0 MiB | flat, at most 5% over early: met"},
		"a leak":     {func(i float64) float64 { return 40 + i/32 }, "42.9 MiB | flat, at most 5% over early: **missed**"},
	} {
		var samples []float64
		for i := range 100 {
			samples = append(samples, c.mib(float64(i)))
		}
		if got := soakTable(samples, 49); !strings.Contains(got, c.want) {
			t.Errorf("%s: %q is not in\n%s", name, c.want, got)
		}
	}
}

func TestBarsAreProportionalToThroughput(t *testing.T) {
	var svg struct {
		Texts []string `xml:"text"`
		Bars  []struct {
			Width float64 `xml:"width,attr"`
		} `xml:"rect"`
	}
	h := workloadResult{workload{name: "W1", about: "<a> & b"}, []measurement{measurementOf("floor", 1, 1000, 9000), measurementOf("cached", 4000, 4000, 4000)}}
	if err := xml.Unmarshal([]byte(chart([]workloadResult{h})), &svg); err != nil {
		t.Fatal(err)
	}
	if len(svg.Bars) != 2 || svg.Bars[0].Width != longestBar || svg.Bars[1].Width != longestBar/4 {
		t.Errorf("the bars are %v", svg.Bars)
	}
	if diff := cmp.Diff([]string{"W1: <a> & b", "fraiseql, cached", "4,000", "floor", "1,000"}, svg.Texts[:5]); diff != "" {
		t.Error(diff)
	}
}

func TestFlagsChooseServersOrSayWhatIsWrong(t *testing.T) {
	for args, want := range map[string]string{
		"-servers Gophers,fraiseql":              "floor fraiseql gophers",
		"-servers cached,fraiseql -workloads W4": "floor fraiseql",
		"-servers hasura":                        `there is no server "hasura"`,
		"-chart nowhere/chart.svg":               "-chart takes a path from bench/",
		"-soak 1m -chart chart.svg":              "-chart and -servers do not go with",
		"-soak 1m -feed":                         "give one of",
		"-events -backlog 0":                     "-backlog is 10 or more",
		"-soak 0s":                               "-soak is whole seconds",
		"-runs 0":                                "-runs and -pool are 1 or more",
	} {
		opts, err := parseFlags(flag.NewFlagSet("bench", flag.ContinueOnError), strings.Fields(args))
		var names []string
		for _, e := range opts.candidates {
			names = append(names, e.name)
		}
		if err != nil && !strings.HasPrefix(err.Error(), want) || err == nil && strings.Join(names, " ") != want {
			t.Errorf("%s: got %v and %v, want %s", args, names, err, want)
		}
	}
}
