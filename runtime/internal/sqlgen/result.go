package sqlgen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
)

// This file reads what a function returns, for queries, computed fields and mutations alike.

// results returns each value as jsonb, and the FROM clause that has a row for each.
func (b *builder) results(op *artifact.Operation, call string) (value, from string) {
	alias := b.alias()
	switch op.Call.Form {
	case artifact.Void:
		return "'true'::jsonb", " FROM " + call + " " + alias
	case artifact.Record, artifact.Token:
		value = "to_jsonb(" + alias + ".*)"
	case artifact.SourceRow:
		value = row{typ: b.schema.Types[op.Returns.Named()], alias: alias}.asStored()
	default:
		value = alias + ".value"
		if op.Call.ReadAs != "" {
			value += "::" + op.Call.ReadAs
		}
		return "to_jsonb(" + value + ")", " FROM " + call + " " + alias + "(value)"
	}
	return "CASE WHEN NOT (" + alias + ".* IS NULL) THEN " + value + " END", " FROM (SELECT * FROM " + call + ") " + alias
}

// asStored returns a row of a source as the JSON that a view would nest. That of an exposed one has every column, for its
// computed fields.
func (r row) asStored() string {
	var parts, members []string
	src := r.typ.Source
	if src.Exposed {
		parts = append(parts, "to_jsonb("+r.alias+".*)")
	}
	for _, f := range r.typ.Fields {
		if p := r.place(f); !src.Exposed || p.ReadAs != "" {
			members = append(members, quote.Literal(f.Keys[0])+", "+r.stored(p))
		}
	}
	const mostPairs = 50 // a function takes 100 arguments
	for some := range slices.Chunk(members, mostPairs) {
		parts = append(parts, "jsonb_build_object("+list(some...)+")")
	}
	return strings.Join(parts, " || ")
}

// selected is results with each value as the selection, which may be nil, needs it.
func (b *builder) selected(op *artifact.Operation, call string, set *selection.Set) (value, from string) {
	value, from = b.results(op, call)
	if set == nil || !set.Positional {
		return value, from
	}
	t, alias := op.Returns, b.alias()
	if op.Call.Result == artifact.SetOfValues {
		t = t.Elem()
	}
	return b.reshaped(alias+".value", t, set), " FROM (SELECT " + value + from + " OFFSET 0) " + alias + "(value)"
}

// member returns a stored object as a positional value of a union. selection.Set.Member has the same rule in Go.
func (b *builder) member(json string, union *selection.Set) string {
	typename := json + "->>'__typename'"
	var ambiguous, cases string
	for i, m := range union.Members {
		complete := []string{"true"}
		for _, f := range m.Required {
			var keys []string
			for _, key := range f.Keys {
				keys = append(keys, json+"->>"+quote.Literal(key))
			}
			complete = append(complete, coalesce(keys)+" IS NOT NULL")
		}
		hasRequired := strings.Join(complete, " AND ")
		if m.Shadowed {
			ambiguous += " WHEN " + typename + " IS NULL AND " + hasRequired + " THEN 'false'"
		}
		cases += " WHEN coalesce(" + typename + " = " + quote.Literal(m.Type) + ", " + hasRequired + ")" +
			" THEN jsonb_build_array(" + strconv.Itoa(i) + ", " + b.object(row{typ: b.schema.Types[m.Type], json: json}, m.Set) + ")"
	}
	return "CASE" + ambiguous + cases + " ELSE 'false' END"
}

// pages returns a connection over the rows that a function returns. It reads them several times, so the function is run
// once beforehand, unless PostgreSQL can push each read down into its body.
func (b *builder) pages(op *artifact.Operation, call string, args input.Object, set *selection.Set) string {
	t := b.schema.Types[op.Returns.Named()]
	s := b.all(t)
	s.relation, s.whole = s.alias+"_rows", set.WholeRow
	orderBy, _ := get(args, "orderby").([]any)
	s.numbered = t.KeyFields() == nil || op.Call.Ordered && len(orderBy) == 0

	columns, present, keep := s.alias+".*", "NOT ("+s.alias+".* IS NULL)", "MATERIALIZED"
	if s.whole {
		columns += ", " + s.wholeRow()
	}
	if s.numbered {
		columns += ", row_number() OVER () AS " + rowNumber
	} else {
		present = s.comparand(t.Source.Keys()[0]) + " IS NOT NULL OR " + present // which spares a view from building each row
		if op.Call.Inlines {
			keep = "NOT MATERIALIZED"
		}
	}
	return "(WITH " + s.relation + " AS " + keep + " (SELECT " + columns + " FROM " + call + " " + s.alias + " WHERE " + present + ") SELECT " + b.connection(s, args, set) + ")"
}

// record returns a row as a value of its source's row type. JSON may lack columns, so its row is looked up. What it does
// have counts for more, if that is by column: the row may be gone, or may never have been stored.
func (b *builder) record(r row) string {
	if r.json == "" {
		return r.alias + "." + wholeColumn
	}
	src := r.typ.Source
	stored := "NULL::" + src.Relation
	if r.typ.KeyFields() != nil {
		s := b.same(r)
		stored = "(SELECT " + s.wholeRow() + s.from() + " LIMIT 1)"
	}
	if !src.Exposed {
		return stored
	}
	json := "(" + r.json + ")"
	for _, f := range r.typ.Fields {
		switch p, key := src.Places[f.Name], quote.Literal(f.Keys[0]); {
		case p.ReadAs != "":
			json = "(" + json + " - " + key + ")"
		case p.RebuildAs != "":
			text := b.textForm("("+r.json+"->"+key+")", f.Type, p.RebuildAs)
			json = "(" + json + " || jsonb_strip_nulls(jsonb_build_object(" + key + ", " + text + ")))"
		}
	}
	return "jsonb_populate_record(" + stored + ", " + json + ")"
}

// textForm returns a column's JSON as the text that its type reads, or NULL. as is the column's RebuildAs.
func (b *builder) textForm(json string, t artifact.TypeRef, as string) string {
	switch {
	case t.IsList():
		alias := b.alias()
		elements := "SELECT " + b.textForm(alias+".value", t.Elem(), as) + " FROM " + items(json, alias) + " ORDER BY " + alias + ".n"
		return "CASE jsonb_typeof(" + json + ") WHEN 'array' THEN ARRAY(" + elements + ")::text END"
	case as == artifact.BaseHstore:
		return hstoreText(json)
	}
	return "nullif(" + json + ", 'null')::text"
}
