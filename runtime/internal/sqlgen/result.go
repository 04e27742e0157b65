package sqlgen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
)

// This file reads the result of a function. Queries, computed fields and mutations all use it.

// functionResult returns an expression for one value of a function's result as jsonb, and a FROM clause with one row for
// each value. If only is not nil, the value need have no other fields than it selects.
func (b *builder) functionResult(op *artifact.Operation, call string, only *selection.Set) (value, from string) {
	alias := b.newAlias()
	switch op.Call.Form {
	case artifact.Void:
		return "'true'::jsonb", " FROM " + call + " " + alias
	case artifact.Record, artifact.Token:
		value = "to_jsonb(" + alias + ".*)"
	case artifact.SourceRow:
		value = aliasedRow(b.schema.Types[op.Returns.Named()], alias).asStored(only)
	default:
		value = alias + ".value"
		if op.Call.ReadAs != "" {
			value += "::" + op.Call.ReadAs
		}
		return "to_jsonb(" + value + ")", " FROM " + call + " " + alias + "(value)"
	}
	return "CASE WHEN NOT (" + alias + ".* IS NULL) THEN " + value + " END", " FROM (SELECT * FROM " + call + ") " + alias
}

// asStored returns a row of a source as JSON, in the form that a view would embed. For an exposed source it includes every
// column, because computed fields need them. If only is not nil, it has just the fields that only selects.
func (r row) asStored(only *selection.Set) string {
	var parts, members []string
	everyColumn := r.Type.Source.Exposed && only == nil
	if everyColumn {
		parts = append(parts, "to_jsonb("+r.Alias+".*)")
	}
	for _, f := range r.Type.Fields {
		p := r.Place(f)
		isSelected := only == nil || slices.ContainsFunc(only.Fields, func(s *selection.Field) bool { return s.Name == f.Name })
		if isSelected && (!everyColumn || p.ReadAs != "") {
			members = append(members, quote.Literal(f.Keys[0])+", "+r.Stored(p))
		}
	}
	if parts == nil && members == nil { // only __typename is selected
		return "'{}'::jsonb"
	}
	return strings.Join(append(parts, fieldsql.Objects(members)...), " || ")
}

// selectedResult is like functionResult, but converts each value to positional form if set needs that. set may be nil.
func (b *builder) selectedResult(op *artifact.Operation, call string, set *selection.Set) (value, from string) {
	if set == nil || !set.Positional {
		return b.functionResult(op, call, set)
	}
	value, from = b.functionResult(op, call, nil)
	t, alias := op.Returns, b.newAlias()
	if op.Call.Result == artifact.SetOfValues {
		t = t.Elem()
	}
	return b.reshape(alias+".value", t, set), " FROM (SELECT " + value + from + " OFFSET 0) " + alias + "(value)"
}

// unionMember returns a stored object as a positional value of a union. selection.Set.Member implements the same rule in
// Go.
func (b *builder) unionMember(json string, union *selection.Set) string {
	typename := json + "->>'__typename'"
	var ambiguous, cases string
	for i, m := range union.Members {
		complete := []string{"true"}
		for _, f := range m.Required {
			var keys []string
			for _, key := range f.Keys {
				keys = append(keys, json+"->>"+quote.Literal(key))
			}
			complete = append(complete, fieldsql.Coalesce(keys)+" IS NOT NULL")
		}
		hasRequired := strings.Join(complete, " AND ")
		if m.Shadowed {
			ambiguous += " WHEN " + typename + " IS NULL AND " + hasRequired + " THEN 'false'"
		}
		cases += " WHEN coalesce(" + typename + " = " + quote.Literal(m.Type) + ", " + hasRequired + ")" +
			" THEN '[" + strconv.Itoa(i) + ",' || " + b.object(jsonRow(b.schema.Types[m.Type], json), m.Set) + " || ']'"
	}
	return "CASE" + ambiguous + cases + " ELSE 'false' END"
}

// functionConnection returns a connection over the rows that a function returns. A connection reads its rows several
// times, so the function's result is materialized first, unless PostgreSQL can inline the function into each read.
func (b *builder) functionConnection(op *artifact.Operation, call string, args input.Object, set *selection.Set) string {
	t := b.schema.Types[op.Returns.Named()]
	s := b.relationRows(t)
	s.relation = s.Alias + "_rows"
	s.whole = set.WholeRow || slices.ContainsFunc(b.schema.Computed[t.Name], func(op *artifact.Operation) bool { return op.Call.IsFilterable() })
	orderBy, _ := get(args, "orderby").([]any)
	s.numbered = t.KeyFields() == nil || op.Call.Ordered && len(orderBy) == 0

	columns := s.Alias + ".*"
	present := "NOT (" + s.Alias + ".* IS NULL)"
	materialization := "MATERIALIZED"
	if s.whole {
		columns += ", " + s.wholeRow()
	}
	if s.numbered {
		columns += ", row_number() OVER () AS " + rowNumber
	} else {
		present = s.Comparand(t.Source.Keys()[0]) + " IS NOT NULL OR " + present // testing the key first saves a view from building each row
		if op.Call.Inlines {
			materialization = "NOT MATERIALIZED"
		}
	}
	rows := "SELECT " + columns + " FROM " + call + " " + s.Alias + " WHERE " + present
	return "(WITH " + s.relation + " AS " + materialization + " (" + rows + ") SELECT " + b.connection(s, args, set) + ")"
}

// sourceRecord returns r as a value of its source's row type, to pass to a computed field's function. If r is JSON it may
// lack columns, so the row is looked up by its key. For an exposed source, whose JSON has a key for each column, the
// JSON's values override that row's, because the row may have been deleted or never stored.
func (b *builder) sourceRecord(r row) string {
	switch {
	case r.whole:
		return r.Alias + "." + wholeColumn
	case r.JSON == "": // a filter or a sort needs it, and the selection does not
		return r.record()
	}
	src := r.Type.Source
	stored := "NULL::" + src.Relation
	if r.Type.KeyFields() != nil {
		s := b.sourceRow(r)
		stored = "(SELECT " + s.wholeRow() + s.from() + " LIMIT 1)"
	}
	if !src.Exposed {
		return stored
	}
	json := "(" + r.JSON + ")"
	for _, f := range r.Type.Fields {
		p, key := src.Places[f.Name], quote.Literal(f.Keys[0])
		switch {
		case p.ReadAs != "":
			json = "(" + json + " - " + key + ")"
		case p.RebuildAs != "":
			text := b.textForm("("+r.JSON+"->"+key+")", f.Type, p.RebuildAs)
			json = "(" + json + " || jsonb_strip_nulls(jsonb_build_object(" + key + ", " + text + ")))"
		}
	}
	return "jsonb_populate_record(" + stored + ", " + json + ")"
}

// textForm converts a column's JSON to the text that its SQL type parses, or to NULL. as is the column's RebuildAs.
func (b *builder) textForm(json string, t artifact.TypeRef, as string) string {
	switch {
	case t.IsList():
		alias := b.newAlias()
		elements := "SELECT " + b.textForm(alias+".value", t.Elem(), as) + " FROM " + fieldsql.ArrayElements(json, alias) + " ORDER BY " + alias + ".n"
		return "CASE jsonb_typeof(" + json + ") WHEN 'array' THEN ARRAY(" + elements + ")::text END"
	case as == artifact.BaseHstore:
		return hstoreText(json)
	}
	return "nullif(" + json + ", 'null')::text"
}
