package fault

import (
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A value is what is known of the type of a variable or an expression. The zero value means nothing is.
type value struct {
	typ    *catalog.Type
	fields []catalog.Column // of a record that holds a row of a query, and so has no named type
}

// valueOf returns the value of a type, which may be nil. A pseudo-type, such as record or anyelement, tells nothing.
func valueOf(t *catalog.Type) value {
	if t == nil || t.Kind == "p" {
		return value{}
	}
	return value{typ: t}
}

// columns returns the fields of a record or of a composite type, or nil.
func (v value) columns() []catalog.Column {
	if v.typ != nil {
		return v.typ.Base().Columns()
	}
	return v.fields
}

func (v value) equal(other value) bool {
	return v.typ == other.typ && slices.Equal(v.fields, other.fields)
}

// records tracks the row that each record variable and cursor holds. A variable that is not in now has not been assigned yet.
type records struct {
	now map[*body.Variable]value
	log []assigned
}

type assigned struct {
	variable *body.Variable
	value    value
}

// mark returns the state before a statement that has branches.
func (r *records) mark() records { return records{maps.Clone(r.now), r.log} }

func (r *records) set(v *body.Variable, to value) {
	r.log = append(r.log, assigned{v, to})
	r.put(v, to)
}

func (r *records) put(v *body.Variable, to value) {
	if r.now == nil {
		r.now = map[*body.Variable]value{}
	}
	r.now[v] = to
}

// restore goes back to a mark, for the next branch.
func (r *records) restore(mark records) { r.now = maps.Clone(mark.now) }

// join continues after branches. A variable's row is known if it is the same at the mark and in each assignment since.
func (r *records) join(mark records) {
	r.restore(mark)
	for _, a := range r.log[len(mark.log):] {
		if before, ok := r.now[a.variable]; ok && !before.equal(a.value) {
			a.value = value{}
		}
		r.put(a.variable, a.value)
	}
}

// forgetAssignedIn forgets the row of each variable that some statements assign to. At the top of a loop, such a variable may hold
// a row from the previous iteration.
func (r *records) forgetAssignedIn(statements []body.Statement, variables []*body.Variable) {
	inside := map[body.Statement]bool{}
	for s := range body.Walk(statements...) {
		inside[s] = true
		if open, ok := s.(*body.Open); ok {
			r.put(open.Cursor, value{})
		}
	}
	for _, v := range variables {
		if slices.ContainsFunc(v.Assignments, func(a body.Assignment) bool { return a.IsWhole() && inside[a.Statement] }) {
			r.put(v, value{})
		}
	}
}

// declare finds the type of a variable, and checks its default.
func (w *walker) declare(v *body.Variable) {
	w.types[v] = v.Type
	// The body's model has looked the type up under the function's own search path, or else the session's.
	samePath := slices.Equal(w.run.Path, w.run.Catalog.SearchPath(w.catalog.SearchPath))
	if v.Type == nil || !samePath && !v.Type.IsBuiltin() {
		w.types[v] = w.lookUpType(v)
	}
	if v.Default != nil {
		w.assign(body.Target{Position: v.Position, Variable: v}, w.expr(v.Default), v.Default.Expr())
	}
}

// lookUpType asks PostgreSQL for the declared type of a variable, and reports one that does not exist.
func (w *walker) lookUpType(v *body.Variable) *catalog.Type {
	name, attribute, _ := strings.Cut(v.TypeText, "%")
	sql := "SELECT NULL::" + name
	switch names.Fold(strings.TrimSpace(attribute)) {
	case "", "rowtype":
	case "type":
		first := sqlscript.Tokenize(name).At(0).Text
		dot := strings.LastIndex(name, ".")
		if dot < 0 || first == w.run.Catalog.Name || slices.ContainsFunc(w.run.Variables, func(other *body.Variable) bool { return other.Name == first }) {
			return nil
		}
		sql = "SELECT (NULL::" + name[:dot] + ")" + name[dot:]
	default:
		return nil
	}
	if columns := w.probe(v.Line, sql); columns != nil {
		return columns[0].Type
	}
	return nil
}

func (w *walker) typeOf(v *body.Variable) *catalog.Type {
	if t, ok := w.types[v]; ok {
		return t
	}
	return v.Type
}

func (w *walker) isRecord(v *body.Variable) bool {
	t := w.typeOf(v)
	return t != nil && t.OID == pgtype.RecordOID
}

// variable returns what a variable holds at this point.
func (w *walker) variable(v *body.Variable) value {
	switch {
	case !w.isRecord(v):
		return valueOf(w.typeOf(v))
	case v.Kind == body.Implicit:
		return w.triggerRow()
	}
	return w.records.now[v]
}

// field returns a variable, or a field of it at any depth. It reports a field that does not exist, and then returns false.
func (w *walker) field(line int, v *body.Variable, fields []string) (value, bool) {
	_, isAssigned := w.records.now[v]
	if len(fields) > 0 && w.isRecord(v) && v.Kind == body.Declared && !isAssigned {
		w.fail(line, diag.Undefined, pgerrcode.ObjectNotInPrerequisiteState, "the record %s has no fields yet, because nothing has been assigned to it", v.Name).
			Fix = "assign a row to it first, or declare it with the type of a table"
		return value{}, false
	}
	at := w.variable(v)
	for _, name := range fields {
		columns := at.columns()
		if columns == nil {
			return value{}, true
		}
		column := catalog.FindColumn(columns, name)
		if column == nil {
			w.reportNoField(line, v, at, name)
			return value{}, false
		}
		at = valueOf(column.Type)
	}
	return at, true
}

func (w *walker) reportNoField(line int, v *body.Variable, at value, missing string) {
	var known []string
	for _, column := range at.columns() {
		known = append(known, column.Name)
	}
	holder := "the record " + v.Name
	if at.typ != nil {
		holder = v.Name + ", of type " + at.typ.Display + ","
	}
	f := w.fail(line, diag.Undefined, pgerrcode.UndefinedColumn, "%s has no field %s", holder, missing)
	f.Fix = "use one of its fields: " + strings.Join(known, ", ")
	if near := names.Nearest(missing, known); near != "" {
		f.Fix = "did you mean " + near + "?"
	}
}
