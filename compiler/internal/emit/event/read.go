package event

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// This file writes the SQL that gathers the stored values of a selection. It converts none of them: the runtime does that, with
// the code that writes a query's response.

// maxStateDepth is how many levels of nested objects are reduced to their declared fields in an entity's state.
const maxStateDepth = 3

// A reader writes the expressions of one function.
type reader struct {
	artifact.Index
	aliases int
	sources []*artifact.Type // those whose relations the expressions read
}

// An object is a row whose fields are being read.
type object struct {
	fieldsql.Row
	isState bool // it is the JSON of [reader.state], which has the columns that relationships join by
}

func (r *reader) newAlias() string {
	r.aliases++
	return fmt.Sprint("t", r.aliases)
}

// open returns a row of a type's source under a new alias.
func (r *reader) open(t *artifact.Type) object {
	if !slices.Contains(r.sources, t) {
		r.sources = append(r.sources, t)
	}
	return object{Row: fieldsql.Row{Type: t, Alias: r.newAlias()}}
}

// from returns a FROM clause with the rows of o's source that some further clauses choose.
func (o object) from(clauses string) string {
	columns := o.Type.Source.Columns()
	for i, name := range columns {
		columns[i] = o.Alias + "." + quote.Identifier(name)
	}
	return fmt.Sprintf(" FROM (SELECT %s FROM %s %s %s) %[3]s", strings.Join(o.WithDataOnce(columns), ", "), o.Type.Source.Relation, o.Alias, clauses)
}

// byID returns a FROM clause with the row of o's source whose id is the variable wanted.
func (o object) byID() string {
	return o.from("WHERE " + o.Equals(&o.Type.Source.Key, "wanted") + " LIMIT 1")
}

func build(members []string) string {
	if members == nil {
		return "'{}'::jsonb"
	}
	return "(" + strings.Join(fieldsql.Objects(members), " || ") + ")"
}

// payload returns an object with the stored value of each selected field under its alias.
func (r *reader) payload(o object, fields []selected) string {
	var members []string
	for _, f := range fields {
		var value string
		switch {
		case f.relationship != nil:
			value = r.related(o, f)
		case f.field == nil:
			continue
		case f.built:
			value = r.nested(o.Stored(o.Place(f.field)), f.field.Type, func(inner object) string { return r.payload(inner, f.below) })
		default:
			value = o.Stored(o.Place(f.field))
		}
		members = append(members, quote.Literal(f.alias)+", "+value)
	}
	return build(members)
}

// nested returns a stored object, or a list of them, with each replaced by what rebuild makes of it. A value of any other JSON
// type is left as it is.
func (r *reader) nested(json string, t artifact.TypeRef, rebuild func(object) string) string {
	alias := r.newAlias()
	value := alias + ".value"
	var kind, rebuilt string
	if t.IsList() {
		element := r.newAlias()
		kind = "array"
		rebuilt = fmt.Sprintf("(SELECT coalesce(jsonb_agg(%s ORDER BY %s.n), '[]') FROM %s)",
			r.nested(element+".value", t.Elem(), rebuild), element, fieldsql.ArrayElements(value, element))
	} else {
		kind, rebuilt = "object", rebuild(object{Row: fieldsql.Row{Type: r.Types[t.Named()], JSON: value}})
	}
	return fmt.Sprintf("(SELECT CASE jsonb_typeof(%s) WHEN '%s' THEN %s ELSE %[1]s END FROM (SELECT %[4]s OFFSET 0) %[5]s (value))", value, kind, rebuilt, json, alias)
}

// related returns the object or the list that a relationship of o refers to. A list is sorted by key, as that of a query is.
func (r *reader) related(o object, f selected) string {
	other := r.open(r.Types[f.relationship.Type.Named()])
	var conditions, keys []string
	for _, j := range f.relationship.On {
		value, as := r.joinValue(o, j.Own)
		conditions = append(conditions, other.Joins(j.Other.Place(other.Type.Source), value, as))
	}
	for _, p := range other.Type.Source.Keys() {
		keys = append(keys, other.Comparand(p))
	}
	var order string
	if keys != nil {
		order = " ORDER BY " + strings.Join(keys, ", ")
	}
	where, payload := "WHERE "+strings.Join(conditions, " AND "), r.payload(other, f.below)
	if !f.relationship.Type.IsList() {
		return "(SELECT " + payload + other.from(where+order+" LIMIT 1") + ")"
	}
	return fmt.Sprintf("(SELECT coalesce(jsonb_agg(%s%s), '[]')%s)", payload, order, other.from(fmt.Sprint(where, order, " LIMIT ", f.limit)))
}

// joinValue returns the value that o is joined by, and its type. Nested JSON lacks the columns that no field declares, so such a
// column is looked up in the source.
func (r *reader) joinValue(o object, side artifact.Side) (string, *artifact.SQLType) {
	if value, as := o.JoinValue(side); value != "" {
		return value, as
	}
	if o.isState {
		return o.Comparand(&artifact.Place{Keys: []string{stateKey(o.Type, side)}, Compare: side.Column}), side.Column
	}
	row := r.open(o.Type)
	return "(SELECT " + row.Comparand(side.Place(nil)) + row.from("WHERE "+row.HasKeyOf(o.Row)+" LIMIT 1") + ")", side.Column
}

// state returns all that there is to know of an entity: its declared fields, and the columns that its relationships join by.
func (r *reader) state(o object) string {
	members := r.declared(o, 1)
	for _, rel := range o.Type.Relationships {
		for _, j := range rel.On {
			if j.Own.Column == nil {
				continue
			}
			member := quote.Literal(stateKey(o.Type, j.Own)) + ", " + o.Column(j.Own.Place(nil)) + "::text"
			if !slices.Contains(members, member) {
				members = append(members, member)
			}
		}
	}
	return build(members)
}

// declared returns a member for each declared field. Keys that no field reads are left out, so that changing them is no event.
func (r *reader) declared(o object, depth int) (members []string) {
	for _, f := range o.Type.Fields {
		value := o.Stored(o.Place(f))
		if r.Types[f.Type.Named()] != nil && depth <= maxStateDepth {
			value = r.nested(value, f.Type, func(inner object) string { return build(r.declared(inner, depth+1)) })
		}
		members = append(members, quote.Literal(f.Keys[0])+", "+value)
	}
	return members
}

// stateFields returns the keys of what [reader.state] makes.
func (r *reader) stateFields(t *artifact.Type) map[string]any {
	keys := r.declaredKeys(t, 1)
	for _, rel := range t.Relationships {
		for _, j := range rel.On {
			if j.Own.Column != nil {
				keys[stateKey(t, j.Own)] = nil
			}
		}
	}
	return keys
}

// declaredKeys returns the keys of what [reader.declared] makes, each with those of its nested objects or with nil.
func (r *reader) declaredKeys(t *artifact.Type, depth int) map[string]any {
	keys := map[string]any{}
	for _, f := range t.Fields {
		keys[f.Keys[0]] = nil
		if nested := r.Types[f.Type.Named()]; nested != nil && depth <= maxStateDepth {
			keys[f.Keys[0]] = r.declaredKeys(nested, depth+1)
		}
	}
	return keys
}

// stateKey returns the key under which an entity's state has one side of a join.
func stateKey(t *artifact.Type, side artifact.Side) string {
	if side.Column != nil {
		return "#" + side.Name
	}
	return t.Field(side.Name).Keys[0]
}
