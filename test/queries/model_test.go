package queries_test

import (
	"fmt"
	"slices"
	"strings"
)

// This file describes the schema of the random tests.

// A record maps each field's name to its value: nil, the text of a scalar or JSON value, a record, or a list of those.
// The value of a relationship is the related records.
type record map[string]any

type entity struct {
	name   string
	table  string // empty for a type that is only nested
	fields []field
}

type field struct {
	name       string
	kind       string  // the GraphQL type of a scalar, enum or JSON field
	of         *entity // the type of an object field
	list       bool
	own, other string // the fields on which a relationship joins
}

func (f field) related() bool { return f.own != "" }
func (f field) sorts() bool   { return f.of == nil && !f.list && f.kind != "JSON" }

// column returns the field's name in snake case.
func (f field) column() string {
	var name strings.Builder
	for _, r := range f.name {
		if r < 'a' {
			name.WriteByte('_')
		}
		name.WriteString(strings.ToLower(string(r)))
	}
	return name.String()
}

func (e *entity) fieldsWhere(keep func(field) bool) []field {
	return slices.DeleteFunc(slices.Clone(e.fields), func(f field) bool { return !keep(f) })
}

var item, owner, part = &entity{name: "Item", table: "item"}, &entity{name: "Owner", table: "owner"}, &entity{name: "Part"}

func init() {
	part.fields = []field{
		{name: "partName", kind: "String"}, {name: "rank", kind: "Int"}, {name: "price", kind: "Decimal"}, {name: "seenAt", kind: "DateTime"},
		{name: "mood", kind: "Mood"}, {name: "tags", kind: "String", list: true}, {name: "extra", kind: "JSON"},
		{name: "innerPart", of: part}, {name: "spareParts", of: part, list: true},
	}
	item.fields = []field{
		{name: "id", kind: "ID"}, {name: "title", kind: "String"}, {name: "rank", kind: "Int"}, {name: "bigCount", kind: "BigInt"},
		{name: "price", kind: "Decimal"}, {name: "ratio", kind: "Float"}, {name: "active", kind: "Boolean"}, {name: "mood", kind: "Mood"},
		{name: "seenAt", kind: "DateTime"}, {name: "day", kind: "Date"}, {name: "opensAt", kind: "Time"},
		{name: "ownerId", kind: "UUID"}, {name: "parentId", kind: "Int"}, {name: "extra", kind: "JSON"},
		{name: "tags", kind: "String", list: true}, {name: "bigCounts", kind: "BigInt", list: true},
		{name: "moods", kind: "Mood", list: true}, {name: "moments", kind: "DateTime", list: true},
		{name: "mainPart", of: part}, {name: "parts", of: part, list: true},
		{name: "owner", of: owner, own: "ownerId", other: "id"},
		{name: "parent", of: item, own: "parentId", other: "id"},
		{name: "children", of: item, list: true, own: "id", other: "parentId"},
	}
	owner.fields = []field{
		{name: "id", kind: "UUID"}, {name: "fullName", kind: "String"}, {name: "rank", kind: "Int"}, {name: "mood", kind: "Mood"},
		{name: "mainPart", of: part}, {name: "items", of: item, list: true, own: "id", other: "ownerId"},
	}
}

// The order of Mood's values differs from the alphabetical order of both their names and their labels.
var (
	moods      = []string{"SAD", "FINE", "MERRY"}
	moodLabels = []string{"so sad", `it's "fine"`, "très gai"}
	sqlTypes   = map[string]string{
		"ID": "int", "UUID": "uuid", "String": "text", "Int": "int", "BigInt": "bigint", "Decimal": "numeric", "Float": "float8",
		"Boolean": "boolean", "Mood": "mood", "DateTime": "timestamptz", "Date": "date", "Time": "time", "JSON": "jsonb",
	}
)

// Each prefix names a way to store the same rows: plain columns, a view that builds a data column, and a table that
// stores it.
var prefixes = []string{"tb_", "v_", "tv_"}

func schemaSQL() string {
	sql := "CREATE TYPE mood AS ENUM ($$" + strings.Join(moodLabels, "$$, $$") + "$$);"
	for _, e := range []*entity{item, owner} {
		var columns, pairs []string
		for _, f := range e.fieldsWhere(func(f field) bool { return !f.related() }) {
			typ := sqlTypes[f.kind]
			if f.of != nil {
				typ = "jsonb"
			} else if f.list {
				typ += "[]"
			}
			columns, pairs = append(columns, f.column()+" "+typ), append(pairs, "'"+f.column()+"', "+f.column())
		}
		sql += fmt.Sprintf(`
			CREATE TABLE tb_%[1]s (%[2]s, PRIMARY KEY (id));
			CREATE VIEW v_%[1]s AS SELECT id, jsonb_build_object(%[3]s) AS data FROM tb_%[1]s;
			CREATE TABLE tv_%[1]s (%[4]s PRIMARY KEY, data jsonb NOT NULL);`, e.table, strings.Join(columns, ", "), strings.Join(pairs, ", "), columns[0])
	}
	return sql
}

func schemaTOML(prefix string) string {
	toml := "[enums]\nMood = ["
	for i, name := range moods {
		toml += fmt.Sprintf("{ name = %q, label = %q }, ", name, moodLabels[i])
	}
	toml += "]\n"
	for _, e := range []*entity{item, owner, part} {
		if e.table != "" {
			toml += fmt.Sprintf("[types.%s]\nsql_source = %q\n", e.name, prefix+e.table)
		}
		toml += "[types." + e.name + ".fields]\n"
		for _, f := range e.fields {
			typ := f.kind
			if f.of != nil {
				typ = f.of.name
			}
			switch {
			case f.related() && f.list:
				typ = "[" + typ + "!]!"
			case f.list:
				typ = "[" + typ + "]"
			case f.name == "id":
				typ += "!"
			}
			if f.related() {
				toml += fmt.Sprintf("%s = { type = %q, on = { %s = %q } }\n", f.name, typ, f.own, f.other)
			} else {
				toml += fmt.Sprintf("%s = %q\n", f.name, typ)
			}
		}
	}
	return toml
}
