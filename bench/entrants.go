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

// An entrant is one way to serve the workloads, with what is asked of it.
type entrant struct {
	name    string // in -servers
	reads   string
	only    []string          // the workloads that it is timed on; nil for all
	targets map[string]target // by workload
	capped  bool              // memoryTarget holds for it
	// triggers says that it installs some, and so needs a database of its own if they are to slow no other's writes.
	triggers bool
	// setups are the ways to run it. Of several, a trial picks the fastest for each workload.
	setups []contender
}

// A target is the least ratio to each yardstick, or 0 for none.
type target struct{ floor, postGraphile float64 }

const (
	floorName, postGraphileName = "floor", "postgraphile"
	memoryTarget                = 50 // MiB

	projection = "`tv_post`"
	normalised = "`tb_post`, `tb_user`, `tb_comment`"
)

// entrants begins with the floor. Those whose ratios matter most are neighbours, and so run closest in time.
var entrants = []entrant{
	{
		name: floorName, reads: projection,
		setups: []contender{{name: "floor", prepare: preparePeer("floor"), request: floorRequest}},
	},
	{
		name: "fraiseql", reads: projection, capped: true,
		targets: map[string]target{"W1": {0.9, 2}, "W2": {0.9, 2}, "W3": {0.9, 2}, "W4": {floor: 0.8}},
		setups:  []contender{{name: "fraiseql", prepare: prepareFraiseQL, request: graphQLRequest}},
	},
	{
		name: "pipelined", reads: projection, only: []string{"W4"}, capped: true,
		targets: map[string]target{"W4": {floor: 0.8}},
		setups:  []contender{{name: "fraiseql, pipeline_commits", prepare: preparePipelined, request: graphQLRequest}},
	},
	{
		name: "cached", reads: projection + ", once", only: []string{"W2", "W3"}, triggers: true,
		targets: map[string]target{"W2": {4, 10}, "W3": {4, 10}},
		setups:  []contender{{name: "fraiseql, cached", prepare: prepareLive("cached", "[cache]\nenabled = true"), request: graphQLRequest}},
	},
	{
		name: postGraphileName, reads: normalised,
		setups: []contender{
			{name: "PostGraphile, 1 worker", prepare: preparePostGraphile(1), request: postGraphileRequest},
			{name: "PostGraphile, 2 workers", prepare: preparePostGraphile(2), request: postGraphileRequest},
		},
	},
	{
		name: "normalised", reads: normalised, capped: true,
		setups: []contender{{name: "fraiseql, normalised", prepare: prepareNormalised, request: normalisedRequest}},
	},
	{
		name: "gophers", reads: normalised,
		setups: []contender{{name: "graph-gophers", prepare: preparePeer("gophers"), request: graphQLRequest}},
	},
}

func (e entrant) serves(w workload) bool { return e.only == nil || slices.Contains(e.only, w.name) }

func (e entrant) key() string { return e.name }

// selectEntrants keeps the floor, and leaves out one that serves none of the workloads.
func selectEntrants(list string, timed []workload) ([]entrant, error) {
	chosen, err := choose("server", entrants, floorName+","+list)
	return slices.DeleteFunc(chosen, func(e entrant) bool { return !slices.ContainsFunc(timed, e.serves) }), err
}

// preparePipelined has a folder of its own, since an artifact takes its settings from the fraiseql.toml beside it.
func preparePipelined(ctx context.Context, dir string, db *database) ([]string, error) {
	binary, err := harness.BuildFraiseQL(ctx, dir)
	dir = filepath.Join(dir, "pipelined")
	if err != nil {
		return nil, err
	}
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
