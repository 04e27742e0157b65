package sqlgen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
)

// This file writes the SQL that builds the JSON of a positional selection.

// positionalObject returns an array with one item for each selected field. item returns the field's value, which must be
// jsonb. The item for __typename is NULL.
func (b *builder) positionalObject(set *selection.Set, item func(f *selection.Field) string) string {
	var sql strings.Builder
	for i, f := range set.Fields {
		if i > 0 {
			sql.WriteString(", ")
		}
		if f.Def == nil {
			sql.WriteString("NULL")
		} else {
			sql.WriteString(b.inField(f.Alias, func() string { return item(f) }))
		}
		b.checkSize(sql.String())
	}
	return "to_jsonb(ARRAY[" + sql.String() + "]::jsonb[])"
}

func jsonArrayAgg(item, order, filter string) string {
	return "coalesce(jsonb_agg(" + item + order + ")" + filter + ", '[]')"
}

// object returns the selected fields of r as a positional object.
func (b *builder) object(r row, set *selection.Set) string {
	return b.positionalObject(set, func(f *selection.Field) string {
		if declared := r.Type.Field(f.Name); declared != nil {
			return b.storedField(r.Stored(r.Place(declared)), declared.Type, f)
		}
		if op := b.schema.ComputedField(r.Type.Name, f.Name); op != nil {
			return b.computedField(r, op, f)
		}
		rel := r.Type.Relationship(f.Name)
		if rel == nil {
			return nodeID(r)
		}
		s := b.related(r, rel).forSelection(f.Sub)
		args := b.arguments(f)
		switch {
		case f.Name == rel.Aggregate:
			return b.aggregate(s, args, f.Sub)
		case f.Name == rel.Connection:
			return b.connection(s, args, f.Sub)
		case rel.Type.IsList():
			return b.rowList(b.filterAndSort(s, args), args, f.Sub)
		default:
			return b.toOne(s, rel, f.Sub)
		}
	})
}

// toOne returns the row that a to-one relationship refers to. Unless the join is on the other source's key, the SQL also
// looks for a second row and reports it, because returning either row would be arbitrary.
func (b *builder) toOne(s scope, rel *artifact.Relationship, set *selection.Set) string {
	object := b.object(s.row, set)
	if joinsByKey(rel, s.Type.Source) {
		return "(SELECT " + object + s.fromFirstRow(s.columns()) + ")"
	}
	return "(SELECT CASE WHEN count(*) OVER () > 1 THEN '" + render.SeveralRows + "' ELSE " + object + " END" + s.fromTwoRows(s.columns()) + " LIMIT 1)"
}

// joinsByKey reports whether a relationship joins on every column of the other source's key.
func joinsByKey(rel *artifact.Relationship, other *artifact.Source) bool {
	keys := other.Keys()
	for _, key := range keys {
		if !slices.ContainsFunc(rel.On, func(j *artifact.Join) bool { return j.Other.Place(other).Column == key.Column }) {
			return false
		}
	}
	return len(keys) > 0
}

// fromFirstRow returns a FROM clause with the first row of the scope, under the scope's alias.
func (s scope) fromFirstRow(columns []string) string {
	return " FROM (SELECT " + commaList(s.WithDataOnce(columns)...) + s.fromFirstByKey() + ") " + s.Alias
}

// fromTwoRows returns a FROM clause with at most two rows. A second row shows that the first is not unique.
func (s scope) fromTwoRows(columns []string) string {
	return " FROM (SELECT " + commaList(s.WithDataOnce(columns)...) + s.from() + " LIMIT 2) " + s.Alias
}

// rowList returns a page of rows as a JSON array.
func (b *builder) rowList(q orderedRows, args any, set *selection.Set) string {
	limit, unlimited := b.limit(args)
	list := b.pageList(b.object(q.row, set), q.keys.clause(), unlimited)
	return "(SELECT " + list + b.page(q, q.columns(), limit, b.offset(args)) + ")"
}

// storedField returns a field's stored JSON. It is unchanged unless the selection below it is positional, or the field has
// the argument path.
func (b *builder) storedField(json string, t artifact.TypeRef, f *selection.Field) string {
	if f.Sub != nil && f.Sub.Positional {
		return b.reshape(json, t, f.Sub)
	}
	if len(f.Node.Arguments) == 0 {
		return json
	}
	path := get(b.arguments(f), "path")
	if path == nil {
		return json
	}
	return b.inField("path", func() string {
		steps, problem := parsePath(path.(string))
		if problem != "" {
			return b.fail("%s; write a path such as $.lines[0].city", problem)
		}
		return "(" + json + " #> " + b.valueParam(steps, "[String]", textType.ArrayOf()) + ")"
	})
}

// reshape converts a stored object, or a list of them, to positional form. A value of the wrong JSON type becomes false,
// which package render then reports as invalid data.
func (b *builder) reshape(json string, t artifact.TypeRef, set *selection.Set) string {
	return b.withObject(b.schema.Types[t.Named()], json, func(r row) string {
		kind, value := "object", ""
		switch {
		case t.IsList():
			alias := b.newAlias()
			element := b.reshape(alias+".value", t.Elem(), set)
			kind = "array"
			value = "(SELECT " + jsonArrayAgg(element, " ORDER BY "+alias+".n", "") + " FROM " + fieldsql.ArrayElements(r.JSON, alias) + ")"
		case set.Members != nil:
			value = b.unionMember(r.JSON, set)
		default:
			value = b.object(r, set)
		}
		return "CASE coalesce(jsonb_typeof(" + r.JSON + "), 'null') WHEN '" + kind + "' THEN " + value +
			" WHEN 'null' THEN NULL ELSE 'false'::jsonb END"
	})
}

// limitSize returns a positional value as text, or render.TooLarge if it is too large. Relationships can multiply a few
// rows into a huge value, and the gateway should not have to receive that in order to refuse it. The limit is twice that
// of a response, because the value may contain more than is selected. It is divided among shares values.
func (b *builder) limitSize(json string, shares int) string {
	maximum := strconv.Itoa(2 * b.schema.Policy.Limits.MaxResponseBytes / shares)
	return "(SELECT CASE WHEN octet_length(v) > " + maximum + " THEN '" + render.TooLarge + "' ELSE v END" +
		" FROM (SELECT (" + json + ")::text OFFSET 0) capped(v))"
}
