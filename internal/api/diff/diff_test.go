package diff_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/internal/api/diff"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// verdicts returns the changes as "severity CODE path", separated by semicolons. It also checks that the manual lists
// each code.
func verdicts(t *testing.T, before, after *artifact.Schema) string {
	t.Helper()
	manual := gw.ReadFile(t, "../../../docs/reference/diff.md")
	changes, err := diff.Compare(before, after)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, c := range changes {
		lines = append(lines, fmt.Sprint(c.Severity, " ", c.Code, " ", c.Path))
		if !strings.Contains(manual, "`"+c.Code+"`") {
			t.Errorf("the manual lacks %s", c.Code)
		}
		if strings.Contains(c.Message, "%!") || strings.ContainsAny(c.Message, "\x1b\n") {
			t.Errorf("%s has the message %q", c.Code, c.Message)
		}
	}
	return strings.Join(lines, "; ")
}

// bothWays checks the changes from a to b and from b to a, and that b does not differ from itself.
func bothWays(t *testing.T, a, b *artifact.Schema, forward, back string) {
	t.Helper()
	if d := cmp.Diff([]string{forward, back, ""}, []string{verdicts(t, a, b), verdicts(t, b, a), verdicts(t, b, b)}); d != "" {
		t.Errorf("forward, back and with itself (-want +got)\n%s", d)
	}
}

// test/conformance checks the changes that graphql-js also reports.
func TestSchemaChangesThatGraphQLJSIgnoresAreClassified(t *testing.T) {
	t.Parallel()
	for _, c := range [][4]string{
		{"type T { a: Int }", "type T { a: Int, b: Int }", "safe FIELD_ADDED T.b", "breaking FIELD_REMOVED T.b"},
		{"", "scalar S", "safe TYPE_ADDED S", "breaking TYPE_REMOVED S"},
		{"type T { a: [Int] }", "type T { a: [Int!] }", "safe NULLABILITY_CHANGED T.a", "breaking FIELD_CHANGED_KIND T.a"},
		{"input I { a: Int! }", "input I { a: Int }", "safe NULLABILITY_CHANGED I.a", "breaking FIELD_CHANGED_KIND I.a"},
		{"input I { a: Int! }", "input I { a: Int! = 1 }", "safe DEFAULT_VALUE_ADDED I.a", "breaking REQUIRED_DEFAULT_REMOVED I.a"},
		{"input I { a: Int }", "input I { a: Int = 1 }", "dangerous DEFAULT_VALUE_ADDED I.a", "dangerous DEFAULT_VALUE_CHANGED I.a"},
		{"type T { a(n: Int!): Int }", "type T { a(n: Int! = 1): Int }", "safe DEFAULT_VALUE_ADDED T.a(n:)", "breaking REQUIRED_DEFAULT_REMOVED T.a(n:)"},
		{"scalar JSON input I { a: JSON = {x: 9007199254740992} }", "scalar JSON input I { a: JSON = {x: 9007199254740993} }",
			"dangerous DEFAULT_VALUE_CHANGED I.a", "dangerous DEFAULT_VALUE_CHANGED I.a"},
		{"scalar JSON input I { a: JSON = {x: 1, y: []}, b: [Float] = 1.50 }", "scalar JSON input I { b: [Float] = [15e-1], a: JSON = {y: [], x: 1} }", "", ""},
		{"enum E { A }", `enum E { "So." A @deprecated(reason: "\u001b[2J\n") }`,
			"safe DEPRECATION_CHANGED E.A; safe DESCRIPTION_CHANGED E.A", "safe DEPRECATION_CHANGED E.A; safe DESCRIPTION_CHANGED E.A"},
		{"", "directive @d on FIELD", "safe DIRECTIVE_ADDED @d", "breaking DIRECTIVE_REMOVED @d"},
		{"directive @d(a: Int) on FIELD", "directive @d(a: ID, b: ID) repeatable on FIELD | QUERY",
			"breaking DIRECTIVE_ARG_CHANGED_KIND @d(a:); safe DIRECTIVE_LOCATION_ADDED @d; safe DIRECTIVE_REPEATABLE_ADDED @d; safe OPTIONAL_DIRECTIVE_ARG_ADDED @d(b:)",
			"breaking DIRECTIVE_LOCATION_REMOVED @d; breaking DIRECTIVE_REPEATABLE_REMOVED @d; breaking DIRECTIVE_ARG_CHANGED_KIND @d(a:); breaking DIRECTIVE_ARG_REMOVED @d(b:)"},
	} {
		t.Run(c[1], func(t *testing.T) { bothWays(t, &artifact.Schema{SDL: c[0]}, &artifact.Schema{SDL: c[1]}, c[2], c[3]) })
	}
}

func TestAnUnreadableSchemaIsNamed(t *testing.T) {
	t.Parallel()
	good, bad := &artifact.Schema{}, &artifact.Schema{SDL: "type T { a: Missing }"}
	for which, pair := range map[string][2]*artifact.Schema{"old": {bad, good}, "new": {good, bad}} {
		if _, err := diff.Compare(pair[0], pair[1]); err == nil || !strings.Contains(err.Error(), "the "+which+" artifact") {
			t.Errorf("for the %s one: %v", which, err)
		}
	}
}
