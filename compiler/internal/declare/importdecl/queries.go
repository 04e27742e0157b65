package importdecl

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// chooseViews keeps each type for the view that it names, if a query reads that view. FraiseQL's SDKs name one for every type, even
// where there is none. Any other type gets the view of its first query.
func (im *importer) chooseViews() {
	for _, n := range im.declarations("queries") {
		d := im.types[n.Get("return_type").Text("")]
		if d == nil || d.leftOut || d.kind != objectKind {
			continue
		}
		own := d.node.Get("sql_source").Text("")
		if n.Get("sql_source").Text(own) == own {
			d.view = own
		}
	}
}

// typeOn returns the type that reads d from a view. A type has one source, so a second view needs a copy of it. No source has the
// queries that the gateway would generate, because FraiseQL did not serve them.
func (im *importer) typeOn(d *declared, view string, query *node) *artifact.Type {
	if d.views[view] != nil {
		return d.views[view]
	}
	t := d.typ
	d.view = cmp.Or(d.view, view)
	if view != d.view {
		t = &artifact.Type{Doc: t.Doc, Fields: t.Fields}
		t.Name = im.freeTypeName(d.name + "From" + names.Pascal(strings.TrimPrefix(view[strings.LastIndex(view, ".")+1:], "v_")))
		im.types[t.Name] = d
		im.Types = append(im.Types, t)
		im.Mark(t, im.Pos(d.typ))
		im.change(query, "the rows of %s have the type %s, because %s is read from %s", view, t.Name, d.name, d.view).
			Fix("rename it in the fragments and variables of the queries on that view")
	}
	t.Source = &artifact.Source{Relation: view, Aggregate: model.DerivedName, Connection: model.DerivedName}
	d.views[view] = t
	return t
}

// addEntitySources gives a source to each other type that names a view and has an id, so that cascades can hold it.
func (im *importer) addEntitySources() {
	for _, t := range im.Types {
		d := im.types[t.Name]
		view := d.node.Get("sql_source").Text("")
		isReadable := sqlName.MatchString(view) && isData(d.node.Get("jsonb_column")) && !d.node.Get("embedded").Bool(false)
		if t.Source == nil && t.Field("id") != nil && !d.hidesID() && isReadable {
			im.typeOn(d, view, d.node)
		}
	}
}

// hidesID reports whether a rule of access restricts the field id. Such a type can have no source, because cursors and cascades
// reveal the ids of a source's rows.
func (d *declared) hidesID() bool { return slices.Contains(d.hidden, "id") }

// isData reports whether the member jsonb_column names the column that the gateway reads.
func isData(column *node) bool { return cmp.Or(column.Text(""), "data") == "data" }

// addQuery declares a query as a lookup, or as its type's connection.
func (im *importer) addQuery(op *operation) bool {
	n, d := op.node, op.result
	if d.kind != objectKind {
		im.leaveOut(n, op.Name, "it returns no object type").Fix("declare a query that calls a function")
		return false
	}
	view := cmp.Or(n.Get("sql_source"), d.node.Get("sql_source")).Text("")
	column := cmp.Or(n.Get("jsonb_column"), d.node.Get("jsonb_column"))
	switch {
	case !sqlName.MatchString(view):
		im.leaveOut(n, op.Name, "it names no view").Fix("give it a sql_source, or write it as a Go resolver")
		return false
	case !isData(column):
		im.leaveOut(n, op.Name, "it reads the column %q, and not data", column.Value).Fix("make a view in which that column is called data")
		return false
	case d.hidesID():
		im.withhold(n, op.Name, "%s.id is restricted, but cursors and cascades would reveal it", d.name).
			Fix("remove the rule from the id, or give %s a requires_role instead, and import again", d.name)
		return false
	case n.Get("relay").Bool(false) && op.Returns.IsList():
		return im.addConnection(op, view)
	}
	takes := maps.Clone(im.listDefaults)
	readListArgs(n.Get("auto_params"), takes)
	if !im.matchArguments(op, takes) {
		return false
	}
	op.Returns = artifact.TypeRef(strings.Replace(string(op.Returns), d.name, im.typeOn(d, view, n).Name, 1))
	var automatic []string
	if op.Returns.IsList() {
		automatic = slices.DeleteFunc(model.DefaultListArgs(true), func(name string) bool {
			isOn, isGiven := takes[name]
			return isGiven && !isOn
		})
	}
	if !im.findColumns(op, view) {
		im.Unfinished.Mark(op.Operation, n.Pos)
		im.Unfinished.AddLookup(op.Operation, automatic, op.Returns.IsList(), n.Pos)
		return false
	}
	im.AddLookup(op.Operation, automatic, op.Returns.IsList(), n.Pos)
	im.readRoute(n.Get("rest"), op.Name, "GET")
	return true
}

// matchArguments prepares a query's arguments to be filters. It turns on in takes the automatic arguments that the query declares.
func (im *importer) matchArguments(op *operation, takes map[string]bool) (ok bool) {
	t, isList := op.result.typ, op.Returns.IsList()
	op.Args = slices.DeleteFunc(op.Args, func(arg *artifact.Field) bool {
		isAutomatic := isList && arg.Inject == "" && (arg.Name == "where" || arg.Name == "orderBy")
		if isAutomatic {
			takes[arg.Name] = true
		}
		return isAutomatic
	})
	for _, arg := range op.Args {
		key := names.Snake(arg.Name)
		i := slices.IndexFunc(t.Fields, func(f *artifact.Field) bool { return names.Snake(f.Name) == key })
		switch {
		case arg.Inject != "" && i >= 0:
			arg.Type = t.Fields[i].Type.Nullable() + "!"
		case arg.Inject != "", isList && (arg.Name == "limit" || arg.Name == "offset"):
		case slices.Contains(op.result.hidden, key) && (i < 0 || len(op.Roles) == 0 || !slices.Contains(t.Fields[i].Roles, op.Roles[0])):
			im.withhold(op.node, op.Name, "its argument %s would reveal a field that not all of its callers may read", arg.Name).
				Fix("declare it with the roles of that field")
			return false
		case im.types[arg.Type.Named()] != nil && im.types[arg.Type.Named()].kind == inputKind:
			im.leaveOut(op.node, op.Name, "its argument %s is an input, which cannot equal a field", arg.Name).Fix("declare a query that calls a function")
			return false
		}
	}
	return true
}

// addConnection declares a Relay query as its type's connection, which can have no arguments or roles of its own.
func (im *importer) addConnection(op *operation, view string) bool {
	declared := slices.DeleteFunc(op.Args, func(arg *artifact.Field) bool {
		return arg.Inject == "" && slices.Contains([]string{"first", "after", "last", "before"}, arg.Name)
	})
	if len(declared) > 0 || !slices.Equal(op.Roles, op.result.typ.Roles) {
		im.withhold(op.node, op.Name, "a connection cannot have arguments, claims or roles of its own").
			Fix("declare it as a lookup, or give the type a connection and protect its rows with row-level security")
		return false
	}
	src := im.typeOn(op.result, view, op.node).Source
	if src.Connection != model.DerivedName {
		im.leaveOut(op.node, op.Name, "%s is already the connection of %s", src.Connection, view).Fix("use that query instead")
		return false
	}
	src.Connection = op.Name
	im.readRoute(op.node.Get("rest"), op.Name, "GET")
	im.change(op.node, "%s is a connection whose where, orderBy and cursors differ from FraiseQL's", op.Name).
		Fix("write {title: {_eq: …}} and {title: DESC} in its clients, and discard stored cursors")
	return true
}
