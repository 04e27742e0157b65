package conformance_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/internal/api/diff"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

var revisions = flag.Int("revisions", 300, "how many random revisions of a schema to compare")

// graphqlJSCodes lists every kind of change that graphql-js 16 reports.
var graphqlJSCodes = strings.Fields(`TYPE_REMOVED TYPE_CHANGED_KIND TYPE_REMOVED_FROM_UNION VALUE_REMOVED_FROM_ENUM
	REQUIRED_INPUT_FIELD_ADDED IMPLEMENTED_INTERFACE_REMOVED FIELD_REMOVED FIELD_CHANGED_KIND REQUIRED_ARG_ADDED ARG_REMOVED
	ARG_CHANGED_KIND DIRECTIVE_REMOVED DIRECTIVE_ARG_REMOVED REQUIRED_DIRECTIVE_ARG_ADDED DIRECTIVE_REPEATABLE_REMOVED
	DIRECTIVE_LOCATION_REMOVED VALUE_ADDED_TO_ENUM TYPE_ADDED_TO_UNION OPTIONAL_INPUT_FIELD_ADDED OPTIONAL_ARG_ADDED
	IMPLEMENTED_INTERFACE_ADDED ARG_DEFAULT_VALUE_CHANGE`)

func TestDiffAgreesWithGraphQLJSOnRandomRevisions(t *testing.T) {
	t.Parallel()
	d := dice{rand.New(rand.NewPCG(*seed, 0))}
	schemas := []string{firstRevision}
	for i := range *revisions {
		// Returning to the first revision undoes many edits at once, and keeps the schema from shrinking to nothing.
		if i%15 == 14 {
			schemas = append(schemas, firstRevision)
		} else {
			schemas = append(schemas, revise(d, schemas[i]))
		}
	}
	seen := diffAgrees(t, schemas)
	for _, code := range graphqlJSCodes {
		if seen[code] == 0 {
			t.Errorf("no revision gave %s", code)
		}
	}
}

func TestDiffAgreesWithGraphQLJSOnCompiledSchemas(t *testing.T) {
	t.Parallel()
	forum, described := serve(t, "forum").SDL, serve(t, "described").SDL
	if seen := diffAgrees(t, []string{forum, described, forum}); seen["FIELD_REMOVED"] == 0 {
		t.Errorf("the schemas hardly differ: %v", seen)
	}
}

// diffAgrees checks that both sides find the same changes between each schema and the next, and counts them by code.
func diffAgrees(t *testing.T, schemas []string) tally {
	t.Helper()
	seen := tally{}
	for i, theirs := range node[[][]string](t, "changes.mjs", map[string]any{"schemas": schemas}) {
		changes, err := diff.Compare(&artifact.Schema{SDL: schemas[i]}, &artifact.Schema{SDL: schemas[i+1]})
		if err != nil {
			t.Fatal(err)
		}
		ours := []string{}
		for _, c := range changes {
			if c, known := asGraphQLJS(c); known {
				ours = append(ours, fmt.Sprint(c.Severity, " ", c.Code, " ", c.Path))
				seen.add(c.Code)
			}
		}
		// graphql-js reports a built-in scalar as removed when its last use goes.
		theirs = slices.DeleteFunc(theirs, func(line string) bool { return line == "breaking TYPE_REMOVED built-in" })
		slices.Sort(ours)
		slices.Sort(theirs)
		if difference := cmp.Diff(theirs, ours); difference != "" {
			t.Fatalf("revision %d (-graphql-js +ours)\n%s\nfrom:\n%s\nto:\n%s", i+1, difference, schemas[i], schemas[i+1])
		}
	}
	return seen
}

// asGraphQLJS converts a change to what graphql-js would report, and returns false if it would report nothing.
// docs/reference/diff.md lists the cases in which we are stricter.
func asGraphQLJS(c diff.Change) (_ diff.Change, known bool) {
	switch c.Code {
	case "REQUIRED_DEFAULT_REMOVED":
		c.Severity, c.Code = diff.Dangerous, "ARG_DEFAULT_VALUE_CHANGE"
		return c, c.Path[0] != '@' && strings.HasSuffix(c.Path, ":)")
	case "DEFAULT_VALUE_ADDED", "DEFAULT_VALUE_CHANGED", "DIRECTIVE_ARG_CHANGED_KIND":
		return c, false
	}
	return c, c.Severity != diff.Safe
}
