package sqlgen

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
)

// This file writes the SQL that builds the JSON of a positional selection. That JSON is put together as text, because each
// level of nested jsonb would take apart all that is below it, in many times its size of memory.

// positionalObject returns an array with one item for each selected field. item returns the field's value as jsonb, or as the
// text of JSON. The item for __typename is null.
func (b *builder) positionalObject(set *selection.Set, item func(f *selection.Field) string) string {
	return b.unmeteredObject(set, func(f *selection.Field) string {
		return b.meteredIf(isRepeat(set, f), func() string { return item(f) })
	})
}

// isRepeat reports whether the set has the same field earlier, under another alias.
func isRepeat(set *selection.Set, f *selection.Field) bool {
	first := slices.IndexFunc(set.Fields, func(other *selection.Field) bool { return other.Name == f.Name })
	return set.Fields[first] != f
}

// unmeteredObject is positionalObject for items that cannot be moved into a subquery, as count(*) cannot.
func (b *builder) unmeteredObject(set *selection.Set, item func(f *selection.Field) string) string {
	var sql strings.Builder
	for i, f := range set.Fields {
		if i > 0 {
			sql.WriteString(", ")
		}
		if f.Def == nil {
			sql.WriteString("NULL")
		} else {
			sql.WriteString("(" + b.inField(f.Alias, func() string { return item(f) }) + ")")
		}
		b.checkSize(sql.String())
	}
	return jsonArray("ARRAY[" + sql.String() + "]::text[]")
}

// jsonArray returns the text of a JSON array, given a SQL array with the text of each item.
func jsonArray(items string) string {
	return "('[' || array_to_string(" + items + ", ',', 'null') || ']')"
}

// itemsOf returns a SQL array with the item of each row. from is the rest of the query, which may sort the rows. An aggregate
// would sort them again.
func itemsOf(item, from string) string { return "ARRAY(SELECT " + item + from + ")" }

// simpleObject returns a positional object whose fields are all simple columns, or "" if they are not. One call converts them all.
func simpleObject(r row, set *selection.Set) string {
	const maxArguments = 100
	if len(set.Fields) > maxArguments {
		return ""
	}
	columns := make([]string, len(set.Fields))
	for i, f := range set.Fields {
		declared := r.Type.Field(f.Name)
		switch {
		case f.Def == nil:
			columns[i] = "NULL"
		case declared != nil && isSimpleColumn(f, r.Place(declared)) && !isRepeat(set, f):
			columns[i] = r.Column(r.Place(declared))
		default:
			return ""
		}
	}
	return "json_build_array(" + commaList(columns...) + ")::text"
}

// object returns the selected fields of r as a positional object.
func (b *builder) object(r row, set *selection.Set) string {
	b.noteObject(r, set)
	if sql := simpleObject(r, set); sql != "" {
		return sql
	}
	return b.positionalObject(set, func(f *selection.Field) string {
		if declared := r.Type.Field(f.Name); declared != nil {
			p := r.Place(declared)
			if isSimpleColumn(f, p) {
				return "to_json(" + r.Column(p) + ")"
			}
			return b.storedField(r.Stored(p), declared.Type, f)
		}
		if f.Needs != nil {
			return b.object(r, f.Needs)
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
		case b.aliases > fewSources:
			return b.metered(smallItem, func() string { return b.toOne(s, rel, f.Sub) })
		default:
			return b.toOne(s, rel, f.Sub)
		}
	})
}

// toOne returns the row that a to-one relationship refers to. Unless the join is on the other source's key, the SQL also
// looks for a second row and reports it, because returning either row would be arbitrary.
func (b *builder) toOne(s scope, rel *artifact.Relationship, set *selection.Set) string {
	if joinsByKey(rel, s.Type.Source) {
		from := s.fromFirstRow(s.columns())
		return b.forecast(&level{row: s.row, from: from, limit: 1}, func() string { return "(SELECT " + b.object(s.row, set) + from + ")" })
	}
	from := s.fromTwoRows(s.columns()) + " LIMIT 1"
	return b.forecast(&level{row: s.row, from: from, limit: 1}, func() string {
		return "(SELECT CASE WHEN count(*) OVER () > 1 THEN '" + render.SeveralRows + "' ELSE " + b.object(s.row, set) + " END" + from + ")"
	})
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
	from := b.page(q, q.columns(), limit, b.offset(args))
	return b.forecast(&level{row: q.row, from: from, limit: limit}, func() string {
		return b.pageList(func() string { return b.object(q.row, set) }, from+q.keys.clause(), unlimited)
	})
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
			element := func() string { return b.reshape(alias+".value", t.Elem(), set) }
			kind = "array"
			value = jsonArray(itemsOf(b.metered(0, element), " FROM "+fieldsql.ArrayElements(r.JSON, alias)+" ORDER BY "+alias+".n"))
		case set.Members != nil:
			value = b.unionMember(r.JSON, set)
		default:
			value = b.object(r, set)
		}
		return "CASE coalesce(jsonb_typeof(" + r.JSON + "), 'null') WHEN '" + kind + "' THEN " + value +
			" WHEN 'null' THEN NULL ELSE 'false' END"
	})
}
