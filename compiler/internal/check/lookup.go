package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// checkLookups checks that each argument of a lookup can be compared with the field or column that it matches.
func (c *checker) checkLookups(context.Context) error {
	sources := map[string]*source{}
	for _, s := range c.sources {
		sources[s.typ.Name] = s
	}
	for _, op := range c.Lookups {
		s := sources[op.Returns.Named()]
		for _, arg := range op.Args {
			switch {
			case s == nil || arg.Match == nil:
			case s.typ.Field(arg.Match.Name) != nil:
				c.checkMatchedField(op, arg, s.typ)
			default:
				c.checkMatchedColumn(op, arg, s)
			}
		}
	}
	return nil
}

// identifiers are the scalars whose values an ID or a String can spell.
var identifiers = []string{"ID", "String", "UUID", "Int", "BigInt"}

// comparableTypes reports whether an argument of one type can be compared with a field of another. A list can be compared with a
// single value, which must be one of its items.
func comparableTypes(arg, field artifact.TypeRef) bool {
	a, f := arg.Named(), field.Named()
	if field.IsList() {
		return arg.IsList() && !arg.Elem().IsList() && a == f
	}
	if arg.IsList() && arg.Elem().IsList() {
		return false
	}
	spells := func(text, other string) bool {
		return (text == "ID" || text == "String") && slices.Contains(identifiers, other)
	}
	return a == f || spells(a, f) || spells(f, a)
}

func (c *checker) checkMatchedField(op *artifact.Operation, arg *artifact.Field, t *artifact.Type) {
	f := t.Field(arg.Match.Name)
	place := t.Source.Places[f.Name]
	switch {
	case place == nil: // the field itself has been reported
	case place.Compare == nil || c.index.Types[f.Type.Named()] != nil:
		c.Error(arg, diag.BadLookup, "%s.%s matches %s.%s, which cannot be filtered by", op.Name, arg.Name, t.Name, f.Name).
			Fix("name a scalar field or a column in the option matches")
	case !comparableTypes(arg.Type, f.Type):
		c.Error(arg, diag.BadLookup, "%s.%s is %s, but it matches %s.%s, which is %s", op.Name, arg.Name, arg.Type, t.Name, f.Name, f.Type).
			Fix("give the argument the field's type")
	}
}

// checkMatchedColumn finds the column that an argument matches, and records how to compare with it.
func (c *checker) checkMatchedColumn(op *artifact.Operation, arg *artifact.Field, s *source) {
	match, src := arg.Match, s.typ.Source
	column := s.column(match.Name)
	if column == nil {
		known := append(columnNames(s.columns), s.typ.FieldNames()...)
		// A name with more or fewer words, as identifier is to tag_identifier, is not a misspelling. Nor is a rule of access guessed at.
		known = slices.DeleteFunc(known, func(name string) bool {
			return arg.Inject != "" || strings.Count(names.Snake(name), "_") != strings.Count(names.Snake(match.Name), "_")
		})
		c.Error(arg, diag.BadLookup, "%s.%s matches %s, which is neither a field of %s nor a column of %s", op.Name, arg.Name, match.Name, s.typ.Name, s.name).
			Fix("add the field or the column, or name another one with the option matches").Suggest(match.Name, known)
		return
	}
	var as *artifact.SQLType
	item := artifact.TypeRef(arg.Type.Named())
	spellsAnything := item == "ID" || item == "String"
	if c.index.Inputs[item.Named()] == nil && comparableTypes(arg.Type, item) && (spellsAnything || c.canRead(item, c.shapes.Column(s.relation, column.Name))) {
		as = c.withCollation(c.leafColumnComparison(item.Named(), column.Type), column.Collation)
	}
	switch {
	case as == nil || as.Array:
		c.Error(arg, diag.BadLookup, "%s.%s is %s, but it matches the column %s.%s of type %s", op.Name, arg.Name, arg.Type, s.name, column.Name, column.Type.Display).
			Fix("change the argument's type, or cast the column")
	case match.Column != nil && !columnCompatible(*match.Column, *as): // only an artifact has it already
		c.reportDrift(arg, "the column %s.%s, which %s.%s matches, has changed its type", s.name, column.Name, op.Name, arg.Name)
	}
	match.Column = as
	if !slices.Contains(src.Columns(), match.Name) {
		src.Joined = append(src.Joined, match.Name)
	}
}
