package conformance_test

import (
	"encoding/json"
	"flag"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	graphql "github.com/graph-gophers/graphql-go"
	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
)

var (
	documents = flag.Int("documents", 2000, "how many random documents to compare")
	seed      = flag.Uint64("seed", 1, "the seed of the random data and documents")
)

const documentsPerDataSet = 250

// beyondReference matches the parts of the SDL that the reference does not implement, which test/queries covers. The
// reference does implement nodeId, so that selections that the database builds are also tested on faulty data.
var beyondReference = regexp.MustCompile(`(?m)^  ".*"\n  (\w+Aggregate|\w+Connection|node)\(.*\n|, distinctOn: \[\w+!\]|` +
	`^(".*"\n)?type \w*(Aggregate|Fields|Group|GroupKey|Connection|Edge|PageInfo) \{\n(  .*\n)+\}\n`)

func TestRandomDocumentsAgreeWithGraphGophers(t *testing.T) {
	t.Parallel()
	g, data := serve(t, "forum"), &forum{}
	sdl := beyondReference.ReplaceAllString(g.SDL, "")
	reference := graphql.MustParseSchema(sdl, data, graphql.UseStringDescriptions(), graphql.UseFieldResolvers())
	schema := gqlparser.MustLoadSchema(&ast.Source{Input: sdl})
	d, seen := dice{rand.New(rand.NewPCG(*seed, 0))}, tally{}

	for i := range *documents {
		if i%documentsPerDataSet == 0 {
			*data = *newForum(d)
			data.store(t, g)
		}
		query, drawn := generator{dice: d, schema: schema, outcomes: len(data.outcomes), seen: seen}.document()
		// A second run with the Boolean variables flipped uses the cached plan, which must not hold their values.
		runs := []map[string]any{drawn}
		flipped := flip(drawn)
		if marshal(flipped) != marshal(drawn) {
			runs = append(runs, flipped)
		}
		for _, variables := range runs {
			sent := marshal(variables)
			ours := g.Do(t, query, sent)
			theirs := gjson.Parse(marshal(reference.Exec(t.Context(), query, "", variables)))
			if problem := disagreement(ours, theirs); problem != "" {
				t.Fatalf("document %d of -seed %d: %s\n%s\nvariables: %s\n     ours: %s\nreference: %s\n%s",
					i, *seed, problem, query, sent, ours.Raw, theirs.Raw, g.Log())
			}
			seen.addResponse(ours)
		}
	}
	seen.requireEveryFeature(t, schema)
}

func flip(variables map[string]any) map[string]any {
	variables = maps.Clone(variables)
	for name, v := range variables {
		if b, ok := v.(bool); ok {
			variables[name] = !b
		}
	}
	return variables
}

// disagreement describes how two responses differ, or returns "". We may have fewer errors than the reference, because
// we stop an object or list at the first null that bubbles up. Each null that an error caused must still have an error
// that explains it.
func disagreement(ours, theirs gjson.Result) string {
	data := ours.Get("data")
	if !data.Exists() || !theirs.Get("data").Exists() {
		return "a valid document was refused"
	}
	// Marshalling escapes HTML and drops white space, as it did for the reference. It keeps the order of keys.
	if marshal(json.RawMessage(data.Raw)) != theirs.Get("data").Raw {
		return "the data differ"
	}
	unmatched, explained := errorPaths(theirs), map[string]bool{}
	for _, path := range errorPaths(ours) {
		i := slices.IndexFunc(unmatched, func(other []string) bool { return slices.Equal(path, other) })
		if i < 0 {
			return "we have an extra error at " + strings.Join(path, ".")
		}
		unmatched, explained[marshal(nullSite(data, path))] = slices.Delete(unmatched, i, i+1), true
	}
	for _, path := range unmatched {
		if !explained[marshal(nullSite(data, path))] {
			return "we lack an error at " + strings.Join(path, ".")
		}
	}
	return ""
}

func errorPaths(response gjson.Result) (paths [][]string) {
	for _, err := range response.Get("errors").Array() {
		path := []string{}
		for _, step := range err.Get("path").Array() {
			path = append(path, step.Raw) // Raw keeps quotes, so an index that is sent as a string differs.
		}
		paths = append(paths, path)
	}
	return paths
}

// nullSite returns the prefix of an error's path at which its null stopped bubbling up.
func nullSite(data gjson.Result, path []string) []string {
	for i, step := range path {
		if data.Type == gjson.Null {
			return path[:i]
		}
		data = data.Get(strings.Trim(step, `"`))
	}
	return path
}
