package event

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// maxTokens limits the length of a selection, and so also its depth.
const maxTokens = 2000

// A Problem is a mistake in a selection, and what to do about it. Cause is a clause about the selection.
type Problem struct{ Cause, Fix string }

// A selected is one field of a selection. It is __typename if it has neither a field nor a relationship.
type selected struct {
	alias        string
	field        *artifact.Field
	relationship *artifact.Relationship
	limit        int        // on the rows of a to-many relationship
	below        []selected // of an object
	// built is set if the object is stored with the aliases of below as its keys. Otherwise it is stored as its source has it.
	built bool
}

// A selector checks a selection against the declarations.
type selector struct {
	artifact.Index
	policy   *artifact.Policy
	problems []Problem
}

func (s *selector) report(fix, format string, args ...any) {
	s.problems = append(s.problems, Problem{fmt.Sprintf(format, args...), fix})
}

// parse returns the fields that a selection asks of a type.
func (s *selector) parse(text string, t *artifact.Type) []selected {
	const example = `write one such as "{ id }"`
	doc, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: text}, maxTokens)
	syntax, isSyntax := errors.AsType[*gqlerror.Error](err)
	switch {
	case strings.TrimSpace(text) == "":
		s.report(example+"; in Go, give the struct fields", "is missing")
	case isSyntax:
		s.report(example, "is not valid GraphQL: %s", syntax.Message)
	case err != nil:
		s.report("select less", "is not valid GraphQL: %v", err)
	case len(doc.Operations) != 1 || doc.Fragments != nil || !strings.HasPrefix(strings.TrimSpace(text), "{"):
		s.report(example, "is not one list of fields in braces")
	default:
		return s.fields(doc.Operations[0].SelectionSet, t)
	}
	return nil
}

func (s *selector) fields(set ast.SelectionSet, t *artifact.Type) (all []selected) {
	for _, selection := range set {
		node, isField := selection.(*ast.Field)
		switch {
		case !isField:
			s.report("write out its fields", "has a fragment")
		case node.Directives != nil:
			s.report("remove it", "has the directive @%s", node.Directives[0].Name)
		case slices.ContainsFunc(all, func(earlier selected) bool { return earlier.alias == node.Alias }):
			s.report("select it once, or give one an alias", "has %s twice", node.Alias)
		default:
			all = append(all, s.field(node, t))
		}
	}
	return all
}

func (s *selector) field(node *ast.Field, t *artifact.Type) selected {
	f, path := selected{alias: node.Alias, field: t.Field(node.Name)}, t.Name+"."+node.Name
	rel := t.Relationship(node.Name)
	var named string
	switch {
	case node.Name == "__typename":
	case f.field != nil:
		named = f.field.Type.Named()
	case rel != nil && rel.Name == node.Name:
		f.relationship, f.built, named = rel, true, rel.Type.Named()
		f.limit = s.policy.Limits.DefaultLimit()
		if s.policy.HasuraNames {
			f.limit = s.policy.Limits.MaxRows
		}
	case rel != nil || s.ComputedField(t.Name, node.Name) != nil || node.Name == artifact.NodeID:
		s.report("select stored fields and relationships, and have the receiver query the rest", "has %s, which an event cannot hold", path)
		return f
	default:
		s.report(suggestField(node.Name, t), "has %s, which is not a field of %s", node.Name, t.Name)
		return f
	}

	for _, arg := range node.Arguments {
		limit, err := strconv.Atoi(arg.Value.Raw)
		switch {
		case arg.Name != "limit" || f.relationship == nil || !rel.Type.IsList():
			s.report("the only argument that an event can have is the limit of a to-many relationship", "gives %s the argument %s", path, arg.Name)
		case arg.Value.Kind != ast.IntValue || err != nil || limit < 0 || limit > s.policy.Limits.MaxRows:
			s.report(fmt.Sprintf("write a number from 0 to %d, or raise [limits] max_rows", s.policy.Limits.MaxRows), "gives %s the limit %s", path, arg.Value)
		default:
			f.limit = limit
		}
	}

	inner := s.Types[named]
	switch {
	case inner == nil && node.SelectionSet != nil:
		s.report("remove the braces after it", "asks for fields of %s, which is not an object", path)
	case inner != nil && node.SelectionSet == nil:
		s.report("list some in braces after it", "asks for no fields of %s, which is an object", path)
	case inner != nil:
		f.below = s.fields(node.SelectionSet, inner)
		f.built = f.built || slices.ContainsFunc(f.below, func(below selected) bool { return below.built })
	}
	return f
}

func suggestField(name string, t *artifact.Type) string {
	known := t.FieldNames()
	for _, rel := range t.Relationships {
		known = append(known, rel.Name)
	}
	if near := names.Nearest(name, known); near != "" {
		return "did you mean " + near + "?"
	}
	return "use one of: " + strings.Join(known, ", ")
}

// shapes returns the shape of each field of an object. built says whether the object is stored under the fields' aliases.
func (s *selector) shapes(fields []selected, built bool) []artifact.Shape {
	shapes := make([]artifact.Shape, len(fields))
	for i, f := range fields {
		switch {
		case f.relationship != nil:
			shapes[i].Type = f.relationship.Type
		case f.field != nil:
			shapes[i] = s.storedShape(f.field)
			if !built && !slices.Equal(f.field.Keys, []string{f.alias}) {
				shapes[i].Keys = f.field.Keys
			}
		}
		shapes[i].Name, shapes[i].Fields = f.alias, s.shapes(f.below, f.built)
		shapes[i].Type = artifact.TypeRef(strings.ReplaceAll(string(shapes[i].Type), "!", ""))
	}
	return shapes
}

// storedShape returns the type of a stored field, and how to convert its values.
func (s *selector) storedShape(f *artifact.Field) artifact.Shape {
	shape, named := artifact.Shape{Type: f.Type, Zoned: f.IsZoned()}, f.Type.Named()
	switch {
	case s.Enums[named] != nil:
		shape.Values = map[string]string{}
		for _, v := range s.Enums[named].Values {
			shape.Values[v.Label] = v.Name
		}
	case s.policy.HasuraNames && s.Types[named] == nil && scalar.Lookup(named) != nil:
		// Hasura's own scalars are served as PostgreSQL writes them in JSON.
		if hasuraName := cmp.Or(f.Scalar, scalar.Lookup(named).HasuraName); hasuraName != "" {
			shape.Type = artifact.TypeRef(strings.Replace(string(f.Type), named, "JSON", 1))
			shape.Zoned = shape.Zoned || hasuraName == "timestamptz"
		}
	}
	return shape
}
