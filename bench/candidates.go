package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// A candidate is one way to serve the workloads, with the targets that it should meet.
type candidate struct {
	name            string            // its name in -servers
	reads           string            // the tables that it reads, for the report
	only            []string          // the workloads that it is timed on; nil for all
	targets         map[string]target // by workload
	hasMemoryTarget bool              // whether memoryTarget applies
	// triggers is set if the candidate installs triggers. It then gets its own database, so that they do not slow the
	// other candidates' writes.
	triggers bool
	// specs are the ways to run the candidate. If there are several, a trial picks the fastest for each workload.
	specs []serverSpec
}

// A target is the minimum ratio of throughput to each baseline. Zero means no target.
type target struct{ floor, postGraphile float64 }

const (
	floorName, postGraphileName = "floor", "postgraphile"
	memoryTarget                = 50 // MiB

	projection = "`tv_post`"
	normalised = "`tb_post`, `tb_user`, `tb_comment`"
)

// candidates starts with the floor. The candidates whose ratios matter most are adjacent, so that they run close
// together in time.
var candidates = []candidate{
	{
		name: floorName, reads: projection,
		specs: []serverSpec{{name: "floor", prepare: preparePeer("floor"), request: floorRequest}},
	},
	{
		name: "fraiseql", reads: projection, hasMemoryTarget: true,
		targets: map[string]target{"W1": {0.9, 2}, "W2": {0.9, 2}, "W3": {0.9, 2}, "W4": {floor: 0.8}},
		specs:   []serverSpec{{name: "fraiseql", prepare: prepareFraiseQL, request: graphQLRequest}},
	},
	{
		name: "pipelined", reads: projection, only: []string{"W4"}, hasMemoryTarget: true,
		targets: map[string]target{"W4": {floor: 0.8}},
		specs:   []serverSpec{{name: "fraiseql, pipeline_commits", prepare: preparePipelined, request: graphQLRequest}},
	},
	{
		name: "cached", reads: projection + ", once", only: []string{"W2", "W3"}, triggers: true,
		targets: map[string]target{"W2": {4, 10}, "W3": {4, 10}},
		specs:   []serverSpec{{name: "fraiseql, cached", prepare: prepareLive("cached", "[cache]\nenabled = true"), request: graphQLRequest}},
	},
	{
		name: postGraphileName, reads: normalised,
		specs: []serverSpec{
			{name: "PostGraphile, 1 worker", prepare: preparePostGraphile(1), request: postGraphileRequest},
			{name: "PostGraphile, 2 workers", prepare: preparePostGraphile(2), request: postGraphileRequest},
		},
	},
	{
		name: "normalised", reads: normalised, hasMemoryTarget: true,
		specs: []serverSpec{{name: "fraiseql, normalised", prepare: prepareNormalised, request: normalisedRequest}},
	},
	{
		name: "gophers", reads: normalised,
		specs: []serverSpec{{name: "graph-gophers", prepare: preparePeer("gophers"), request: graphQLRequest}},
	},
}

func (c candidate) serves(w workload) bool { return c.only == nil || slices.Contains(c.only, w.name) }

func (c candidate) Key() string { return c.name }

// selectCandidates returns the floor and the candidates in list, except any that serves none of the timed workloads.
func selectCandidates(list string, timed []workload) ([]candidate, error) {
	chosen, err := harness.Choose("server", candidates, floorName+","+list)
	return slices.DeleteFunc(chosen, func(c candidate) bool { return !slices.ContainsFunc(timed, c.serves) }), err
}

// preparePipelined uses its own folder, because an artifact takes its settings from the fraiseql.toml beside it.
func preparePipelined(ctx context.Context, dir string, db *database) ([]string, error) {
	binary, err := harness.BuildFraiseQL(ctx, dir)
	if err != nil {
		return nil, err
	}
	dir = filepath.Join(dir, "pipelined")
	err = errors.Join(os.Mkdir(dir, 0o700), os.Link(binary, filepath.Join(dir, filepath.Base(binary))),
		os.WriteFile(filepath.Join(dir, "fraiseql.toml"), []byte("database.pipeline_commits = true"), 0o600))
	if err != nil {
		return nil, err
	}
	return prepareFraiseQL(ctx, dir, db)
}

func prepareNormalised(ctx context.Context, dir string, db *database) ([]string, error) {
	return prepareProject(ctx, dir, db, "normalised.toml")
}

// normalisedRequest asks for the comments that tv_post stores: the newest five.
func normalisedRequest(w workload, variables object) request {
	w.query = strings.Replace(w.query, "comments {", "comments(orderBy: [{createdAt: DESC}], limit: 5) {", 1)
	return graphQLRequest(w, variables)
}
