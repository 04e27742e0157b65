package conformance_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// introspect checks that graphql-js reads the same valid schema from introspection as from the SDL. It returns that
// schema as graphql-js prints it.
func introspect(t *testing.T, g *gatewaytest.Gateway) string {
	t.Helper()
	type schema struct {
		Printed  string
		Problems []string
	}
	exported, err := runtime.Introspect(g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	got := node[struct{ Introspected, Exported, Written schema }](t, "introspect.mjs",
		map[string]any{"url": g.URL + "/graphql", "sdl": g.SDL, "exported": json.RawMessage(exported)})
	if diff := cmp.Diff(got.Introspected, got.Exported); diff != "" {
		t.Errorf("-introspected +exported:\n%s", diff)
	}
	if len(got.Introspected.Problems)+len(got.Written.Problems) > 0 {
		t.Errorf("the schema is not valid\nintrospected: %q\nSDL: %q", got.Introspected.Problems, got.Written.Problems)
	}
	if diff := cmp.Diff(strings.Split(got.Written.Printed, "\n"), strings.Split(got.Introspected.Printed, "\n")); diff != "" {
		t.Errorf("-SDL +introspected:\n%s", diff)
	}
	return got.Introspected.Printed
}

func TestIntrospectionDescribesTheSchemaInTheSDL(t *testing.T) {
	t.Parallel()
	printed := introspect(t, serve(t, "described"))
	// The comparison would also pass if both sides had lost these, so check that they are there.
	for _, want := range []string{
		`old: String @deprecated(reason: "Use \"name\" \\ instead.\n😀")`,
		`older: String @deprecated` + "\n",
		`legacy: Int @deprecated(reason: "An old argument.")`,
		`former: Int @deprecated(reason: "An old input field.")`,
		`GONE @deprecated(reason: "An old value.")`,
		`int: Int = -7`, `float: Float = 1.5`, `flag: Boolean = false`, `id: ID = "a-1"`, `kind: Kind = BIG`,
		`string: String = "say \"hi\" \\ \n\t é 😀"`, `kinds: [Kind!] = [BIG, GONE]`, `grid: [[Int]] = [[1, 2], []]`,
		`required: Int! = 3`, `range: Range = {from: 1, kind: BIG, to: 9}`, `big: BigInt = 12`,
		`moment: DateTime = "2025-01-15T10:30:00Z"`, `limit: Int = 100`,
		`union CascadeNode = Thing`, `type SaveSuccess implements MutationResponse`, `directive @transaction on MUTATION`,
	} {
		if !strings.Contains(printed, want) {
			t.Errorf("the schema lacks %s", want)
		}
	}
	if t.Failed() {
		t.Log(printed)
	}
}

func TestDescriptionsAndReasonsReachClientsUnchanged(t *testing.T) {
	t.Parallel()
	texts := []string{
		`"Quoted" at both "ends"`, `C:\new\table \u0041 \`, `Three """ quotes and \""" more`, "Ends in quotes\n\"\"", "Ends in a backslash\n\\",
		"😀 é 漢 \u2028 \ufeff \U000E0001", "First\n    indented\n\tby a tab\nlast", "First\n  all the rest\n  are indented", "Blank\n\n   \nlines",
		"Two lines\nwith \"\"\" inside", "Carriage\r\nreturn\rhere", "Bell \a and delete \x7f", "# no comment, {no: object}", "Trailing  \nspaces 😀",
	}
	toml := gatewaytest.ReadFile(t, "testdata/described.toml")
	for i, text := range texts {
		quoted := strings.ReplaceAll(marshal(text), "\x7f", `\u007f`)
		toml += fmt.Sprintf("[types.Text.fields.f%d]\ntype = \"Int\"\ndescription = %s\ndeprecated = %[2]s\n", i, quoted)
	}
	g := gatewaytest.New(t, toml, gatewaytest.ReadFile(t, "testdata/described.sql"))
	fields := g.Do(t, `{ __type(name: "Text") { fields(includeDeprecated: true) { description deprecationReason } } }`).Get("data.__type.fields")
	for i, want := range texts {
		for _, key := range []string{"description", "deprecationReason"} {
			if got := fields.Get(fmt.Sprint(i, ".", key)).Str; got != want {
				t.Errorf("%s is %q, want %q", key, got, want)
			}
		}
	}
	introspect(t, g)
}

func TestStringDefaultsAreIntrospectedWithGraphQLEscapes(t *testing.T) {
	t.Parallel()
	const field = `[inputs.Range.fields.text]` + "\ntype = \"String\"\n" + `default = "\u0007\u000b\u001b\u007f\U000E0001"`
	introspect(t, gatewaytest.New(t, gatewaytest.ReadFile(t, "testdata/described.toml")+field, gatewaytest.ReadFile(t, "testdata/described.sql")))
}
