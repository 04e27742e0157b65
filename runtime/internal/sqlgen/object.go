package sqlgen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
)

// This file writes the JSON of a positional selection.

// array returns an object, with what item makes of each field but __typename. That must be jsonb.
func (b *builder) array(set *selection.Set, item func(f *selection.Field) string) string {
	var sql strings.Builder
	for i, f := range set.Fields {
		if i > 0 {
			sql.WriteString(", ")
		}
		if f.Def == nil {
			sql.WriteString("NULL")
		} else {
			sql.WriteString(b.in(f.Alias, func() string { return item(f) }))
		}
		b.bounded(sql.String())
	}
	return "to_jsonb(ARRAY[" + sql.String() + "]::jsonb[])"
}

func aggregated(item, order, filter string) string {
	return "coalesce(jsonb_agg(" + item + order + ")" + filter + ", '[]')"
}

func (b *builder) object(r row, set *selection.Set) string {
	return b.array(set, func(f *selection.Field) string {
		if declared := r.typ.Field(f.Name); declared != nil {
			return b.field(r.stored(r.place(declared)), declared.Type, f)
		}
		if op := b.schema.ComputedField(r.typ.Name, f.Name); op != nil {
			return b.computed(r, op, f)
		}
		rel := r.typ.Relationship(f.Name)
		if rel == nil {
			return nodeID(r)
		}
		switch s, args := b.related(r, rel).selecting(f.Sub), b.arguments(f); {
		case f.Name == rel.Aggregate:
			return b.aggregate(s, args, f.Sub)
		case f.Name == rel.Connection:
			return b.connection(s, args, f.Sub)
		case rel.Type.IsList():
			return b.rows(b.sequence(s, args), args, f.Sub)
		default:
			return b.toOne(s, rel, f.Sub)
		}
	})
}

// toOne returns the row that a to-one relationship leads to. Unless it joins by the other source's key, it looks for a
// second row, since to give either would be a guess.
func (b *builder) toOne(s scope, rel *artifact.Relationship, set *selection.Set) string {
	object := b.object(s.row, set)
	if joinsByKey(rel, s.typ.Source) {
		return "(SELECT " + object + s.one(s.columns()) + ")"
	}
	return "(SELECT CASE WHEN count(*) OVER () > 1 THEN '" + render.SeveralRows + "' ELSE " + object + " END" + s.two(s.columns()) + " LIMIT 1)"
}

func joinsByKey(rel *artifact.Relationship, other *artifact.Source) bool {
	keys := other.Keys()
	for _, key := range keys {
		if !slices.ContainsFunc(rel.On, func(j *artifact.Join) bool { return j.Other.Place(other).Column == key.Column }) {
			return false
		}
	}
	return len(keys) > 0
}

// one returns a FROM clause with the first row, under its alias.
func (s scope) one(columns []string) string {
	return " FROM (SELECT " + list(s.evaluated(columns)...) + s.first() + ") " + s.alias
}

// two returns a FROM clause with up to two rows, where a second shows that the first is not the only one.
func (s scope) two(columns []string) string {
	return " FROM (SELECT " + list(s.evaluated(columns)...) + s.from() + " LIMIT 2) " + s.alias
}

// rows returns a page as a list.
func (b *builder) rows(q sequence, args any, set *selection.Set) string {
	limit, whole := b.limit(args)
	return "(SELECT " + b.listed(b.object(q.row, set), q.keys.clause(), whole) + b.page(q, q.columns(), limit, b.offset(args)) + ")"
}

// field returns a stored value as it is, unless something is to be computed from it.
func (b *builder) field(json string, t artifact.TypeRef, f *selection.Field) string {
	if f.Sub != nil && f.Sub.Positional {
		return b.reshaped(json, t, f.Sub)
	}
	if len(f.Node.Arguments) == 0 {
		return json
	}
	path := get(b.arguments(f), "path")
	if path == nil {
		return json
	}
	return b.in("path", func() string {
		steps, problem := parsePath(path.(string))
		if problem != "" {
			return b.fail("%s; write a path such as $.lines[0].city", problem)
		}
		return "(" + json + " #> " + b.value(steps, "[String]", text.ArrayOf()) + ")"
	})
}

// reshaped returns stored objects as positional ones. What is of the wrong kind becomes false, which the projector then
// reports as it would have.
func (b *builder) reshaped(json string, t artifact.TypeRef, set *selection.Set) string {
	return b.inside(b.schema.Types[t.Named()], json, func(r row) string {
		kind, value := "object", ""
		switch {
		case t.IsList():
			alias := b.alias()
			kind, value = "array", "(SELECT "+aggregated(b.reshaped(alias+".value", t.Elem(), set), " ORDER BY "+alias+".n", "")+" FROM "+items(r.json, alias)+")"
		case set.Members != nil:
			value = b.member(r.json, set)
		default:
			value = b.object(r, set)
		}
		return "CASE coalesce(jsonb_typeof(" + r.json + "), 'null') WHEN '" + kind + "' THEN " + value + " WHEN 'null' THEN NULL ELSE 'false'::jsonb END"
	})
}

// token returns a JSON array of values in base64, as a JSON string.
func token(values ...string) string {
	return `to_jsonb(translate(encode(convert_to(jsonb_build_array(` + list(values...) + `)::text, 'UTF8'), 'base64'), E'\n', ''))`
}

func nodeID(r row) string {
	var values []string
	for _, name := range r.typ.Source.Node {
		values = append(values, quote.Literal(name))
	}
	var known []string
	for _, f := range r.typ.KeyFields() {
		key := r.comparand(r.place(f))
		values, known = append(values, zoneless(key, r.place(f).Compare)), append(known, key+" IS NOT NULL")
	}
	return "CASE WHEN " + strings.Join(known, " AND ") + " THEN " + token(values...) + " END"
}

// capped returns a positional value as text, or render.TooLarge for one of over so many bytes. Relationships can multiply
// a few rows into a value that the gateway should not have to receive in order to refuse. It may hold more than is selected
// of it, so the bound is generous.
func (b *builder) capped(json string, share int) string {
	most := strconv.Itoa(2 * b.schema.Policy.Limits.MaxResponseBytes / share)
	return "(SELECT CASE WHEN octet_length(v) > " + most + " THEN '" + render.TooLarge + "' ELSE v END FROM (SELECT (" + json + ")::text OFFSET 0) capped(v))"
}
