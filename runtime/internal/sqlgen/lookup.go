package sqlgen

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// Lookup returns the statement for a lookup. args includes the arguments that come from claims. If the lookup is for one row,
// the statement returns a second one when several match.
func (q *Select) Lookup(p Projections, op *artifact.Operation, args, vars input.Object) (Statement, *input.Error) {
	b, s := q.start(p, vars)
	var listArgs input.Object
	for _, m := range args {
		arg := op.Arg(m.Name)
		if arg == nil || arg.Match == nil {
			listArgs = append(listArgs, m)
		} else {
			s = b.applyMatch(s, arg, m.Value)
		}
	}
	if !op.Returns.IsList() {
		if len(args) == 0 && len(op.Args) > 0 {
			b.fail("%s needs at least one argument, to say which row to find", op.Name)
		}
		return b.finish(q.selectClause(b, s.row) + s.fromTwoRows(q.sourceColumns))
	}
	if op.Lookup.WhereInput {
		listArgs = b.fromWhereInput(q.typ, listArgs)
	}
	b.WholeList = get(listArgs, "limit") == nil
	return q.list(b, s, listArgs)
}

// applyMatch narrows a scope to the rows whose field or column equals an argument's value, or one of its items.
func (b *builder) applyMatch(s scope, arg *artifact.Field, value any) scope {
	if b.err != nil {
		return s
	}
	f := s.Type.Field(arg.Match.Name)
	comparison := input.Object{{Name: "_eq", Value: value}}
	if arg.Type.IsList() && (f == nil || !f.Type.IsList()) {
		comparison[0].Name = "_in"
	}
	switch {
	case value == nil:
		b.fail("cannot be null; leave it out to match every row")
	case f != nil:
		s = b.applyFilter(s, input.Object{{Name: "where", Value: input.Object{{Name: f.Name, Value: comparison}}}}, "where")
	default:
		column := operand{expr: s.Comparand(arg.Match.Place(nil)), typ: artifact.TypeRef(arg.Type.Named()), as: *arg.Match.Column}
		s = b.narrowByComparison(s.and(b.compare(column, comparison, false)), arg.Match.Place(nil), column.typ, comparison)
	}
	if b.err != nil {
		b.err.Path = arg.Name // the client wrote no filter
	}
	return s
}

// fromWhereInput converts the arguments where and orderBy from FraiseQL's forms to those of every other list.
func (b *builder) fromWhereInput(t *artifact.Type, args input.Object) input.Object {
	return convertValues(args, func(m input.Member) any {
		switch m.Name {
		case "where":
			return b.withoutAliases(t, m.Value)
		case "orderBy":
			return convertItems(m.Value, func(key any) any { return b.sortKeyInput(t, key) })
		}
		return m.Value
	})
}

// withoutAliases returns a filter on t in which each alias is replaced by its operator.
func (b *builder) withoutAliases(t *artifact.Type, filter any) any {
	return convertValues(filter.(input.Object), func(m input.Member) any {
		switch m.Name {
		case operator.And, operator.Or:
			return convertItems(m.Value, func(item any) any { return b.withoutAliases(t, item) })
		case operator.Not:
			return b.withoutAliases(t, m.Value)
		}
		if inner := b.schema.Types[t.Field(m.Name).Type.Named()]; inner != nil {
			return b.withoutAliases(inner, m.Value)
		}
		comparisons := slices.Clone(m.Value.(input.Object))
		for i, c := range comparisons {
			alias := operator.LookupAlias(c.Name)
			comparisons[i] = input.Member{Name: alias.Operator, Value: alias.Value(c.Value)}
		}
		return comparisons
	})
}

// sortKeyInput converts {field: "title", direction: DESC} to {title: DESC}. Package access cannot see a field's name in a string,
// so a restricted field is refused for every role.
func (b *builder) sortKeyInput(t *artifact.Type, key any) any {
	name, _ := get(key, "field").(string)
	f := t.Field(name)
	if f == nil && strings.Contains(name, "_") {
		f = t.Field(names.Camel(name))
	}
	if f == nil || f.Roles != nil || !f.Nested.Sorts() {
		b.failIn("orderBy", "%s cannot be sorted by %s", t.Name, input.Quote(name))
		return input.Object{}
	}
	direction := get(key, "direction")
	if direction == nil {
		direction = input.Enum("ASC")
	}
	return input.Object{{Name: f.Name, Value: direction}}
}

// convertValues returns a copy of an object with each value converted, except for nulls.
func convertValues(object input.Object, convert func(input.Member) any) input.Object {
	object = slices.Clone(object)
	for i, m := range object {
		if m.Value != nil {
			object[i].Value = convert(m)
		}
	}
	return object
}

func convertItems(list any, convert func(any) any) []any {
	items := slices.Clone(list.([]any))
	for i, item := range items {
		items[i] = convert(item)
	}
	return items
}
