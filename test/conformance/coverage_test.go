package conformance_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"
)

// A tally counts the features that documents and responses had, so that a run fails if it never exercised one.
type tally map[string]int

func (s tally) add(feature string) { s[feature]++ }

func (s tally) addIf(present bool, feature string) {
	if present {
		s.add(feature)
	}
}

func (s tally) addResponse(response gjson.Result) {
	data, paths := response.Get("data"), errorPaths(response)
	s.addIf(len(paths) == 0, "no error")
	s.addIf(len(paths) > 1, "several errors")
	s.addIf(len(data.Map()) > 1, "several root fields")
	for _, path := range paths {
		site := nullSite(data, path)
		s.addIf(len(site) == len(path), "error on a nullable field")
		s.addIf(len(site) == len(path)-1, "null bubbles one level")
		s.addIf(len(site) > 0 && len(site) < len(path)-1, "null bubbles further")
		s.addIf(len(site) == 0, "null bubbles to the root")
		s.addIf(len(site) > 0 && isIndex(site[len(site)-1]), "null stops at an item")
		s.addIf(isIndex(path[len(path)-1]), "error on an item")
	}
	for _, root := range data.ForEach {
		s.addIf(root.Type == gjson.Null && data.IsObject(), "null root field")
		s.addIf(root.Raw == "[]", "no rows")
		s.addIf(root.IsArray() && len(root.Array()) > 1, "several rows")
	}
}

func isIndex(step string) bool { return '0' <= step[0] && step[0] <= '9' }

func (s tally) requireEveryFeature(t *testing.T, schema *ast.Schema) {
	t.Helper()
	features := slices.Concat(operators, []string{
		"alias", "repeated leaf", "merged object", "recursive object", "both directives", "_and", "_or", "_not", "lone value for a list",
		"inline fragment", "named fragment", "fragment spread twice", "fragment without a type",
		"fragment on OBJECT", "fragment on INTERFACE", "fragment on UNION", "where unsent", "orderBy unsent", "offset unsent", "operand unsent",
		"no error", "several errors", "several root fields", "null root field", "no rows", "several rows", "error on a nullable field",
		"error on an item", "null bubbles one level", "null bubbles further", "null bubbles to the root", "null stops at an item",
	})
	for _, place := range []string{"field", "inline fragment", "spread"} {
		features = append(features, "@skip on "+place, "@include on "+place)
	}
	for _, role := range []string{"condition", "id", "outcome", "where", "inner filter", "operand", "orderBy", "limit", "offset"} {
		features = append(features, role+" literal", role+" variable", role+" default used", role+" default overridden")
	}
	for name, def := range schema.Types {
		if def.BuiltIn || !def.IsCompositeType() {
			continue
		}
		features = append(features, name+".__typename")
		for _, f := range def.Fields {
			if !strings.HasPrefix(f.Name, "__") {
				features = append(features, name+"."+f.Name)
			}
		}
	}
	slices.Sort(features)
	for _, feature := range features {
		if s[feature] == 0 {
			t.Errorf("no document had the feature %q", feature)
		}
	}
	rarest := slices.MinFunc(features, func(a, b string) int { return s[a] - s[b] })
	t.Logf("%d features; the rarest, %q, came %d times", len(features), rarest, s[rarest])
}
