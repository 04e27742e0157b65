// Package tomldecl reads the declarations in fraiseql.toml.
package tomldecl

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// The keys that each kind of table may have. All of them may also have description, deprecated and accept.
var (
	typeKeys = []string{"sql_source", "by_id", "list", "aggregate", "connection", "roles", "bypass_rls", "fields",
		"projection", "projection_indexes", "projection_policy"}
	fieldKeys     = []string{"type", "key", "on", "roles"}
	inputKeys     = []string{"type", "key", "default", "param", "roles", "validate", "secret"}
	argKeys       = []string{"type", "default", "param", "inject", "validate", "secret"}
	operationKeys = []string{"sql_source", "returns", "args", "roles", "bypass_rls"}
)

type reader struct{ *model.Decls }

// Read adds the file's settings and declarations to d.
func Read(cfg *config.Config, d *model.Decls) {
	r := reader{d}
	r.readPolicy(cfg)
	r.readResolvers(cfg)
	for _, n := range cfg.Doc.Get("types").Entries() {
		checkKeys(n, typeKeys...)
		t := r.typ(n, fieldKeys)
		t.Source = r.source(n)
		d.Types = append(d.Types, t)
	}
	for _, n := range cfg.Doc.Get("inputs").Entries() {
		checkKeys(n, "fields")
		d.Inputs = append(d.Inputs, r.typ(n, inputKeys))
	}
	for _, n := range cfg.Doc.Get("errors").Entries() {
		d.Types = append(d.Types, r.errorType(n))
	}
	for _, n := range cfg.Doc.Get("unions").Entries() {
		d.Unions = append(d.Unions, r.union(n))
	}
	for _, n := range cfg.Doc.Get("enums").Entries() {
		d.Enums = append(d.Enums, r.enum(n))
	}
	for _, n := range cfg.Doc.Get("events").Entries() {
		d.Events = append(d.Events, r.event(n))
	}
	for _, n := range cfg.Doc.Get("queries").Entries() {
		checkKeys(n, operationKeys...)
		d.Queries = append(d.Queries, r.operation(n))
	}
	for _, n := range cfg.Doc.Get("lookups").Entries() {
		r.lookup(n)
	}
	for _, n := range cfg.Doc.Get("mutations").Entries() {
		checkKeys(n, slices.Concat(operationKeys, []string{"errors"}, model.MutationOptions)...)
		op := r.operation(n)
		d.AddMutation(op, cfg.Cascade)
		r.errorList(op, n.Get("errors"))
		for _, key := range model.MutationOptions {
			if option := n.Get(key); option != nil {
				d.SetMutationOption(op, option.Pos, key, fmt.Sprint(option.Value))
			}
		}
	}
}

// checkKeys reports each key of table that is not one of keys, description, deprecated or accept.
func checkKeys(table *tomldoc.Node, keys ...string) {
	table.Only(slices.Concat(keys, []string{"description", "deprecated", "accept"})...)
}

// typ reads an object type or an input. keys lists what the table of each field may have.
func (r reader) typ(n *tomldoc.Node, keys []string) *artifact.Type {
	t := &artifact.Type{Name: n.Key, Doc: r.doc(n), Fields: r.fields(n.Get("fields"), keys)}
	r.Mark(t, n.Pos)
	return t
}

// source reads the source of a type, or returns nil if the type has none.
func (r reader) source(n *tomldoc.Node) *artifact.Source {
	relation := n.Get("sql_source")
	if relation == nil {
		root := cmp.Or(n.Get("by_id"), n.Get("list"), n.Get("aggregate"), n.Get("connection"))
		if root != nil {
			root.Bad("%s names a query, but the type has no sql_source", root.Path).Fix("add sql_source, or remove this key")
		}
		if bypass := n.Get("bypass_rls"); bypass != nil {
			bypass.Bad("%s is set, but the type has no sql_source", bypass.Path).Fix("add sql_source; for an exposed table or view, list it in bypass_rls under [expose] instead")
		}
		if r.projection(n) != nil {
			n.Get("projection").Bad("%s has a projection, but no sql_source", n.Path).Fix("name the view in sql_source")
		}
		return nil
	}
	s := r.NewSource(n.Key, relation.Text(""))
	s.ByID = rootField(n.Get("by_id"), s.ByID)
	s.List = rootField(n.Get("list"), s.List)
	s.Aggregate = rootField(n.Get("aggregate"), s.Aggregate)
	s.Connection = rootField(n.Get("connection"), s.Connection)
	s.BypassRLS = n.Get("bypass_rls").Bool(false)
	s.Projection = r.projection(n)
	r.Mark(s, relation.Pos)
	return s
}

// projection reads the projection of a type, or returns nil if the type has none.
func (r reader) projection(n *tomldoc.Node) *artifact.Projection {
	table, indexes, policy := n.Get("projection"), n.Get("projection_indexes"), n.Get("projection_policy")
	if table == nil {
		if option := cmp.Or(indexes, policy); option != nil {
			option.Bad("%s is set, but the type has no projection", option.Path).Fix("add projection = true, or remove this key")
		}
		return nil
	}
	var name string
	if table.IsString() {
		name = table.Text("")
	} else {
		name = strconv.FormatBool(table.Bool(false))
	}
	projection := r.NewProjection(n.Key, name, table.Pos)
	if projection != nil {
		projection.Indexes, projection.Policy = indexes.Strings(), policy.Text("")
	}
	return projection
}

// rootField reads the name of one of a source's queries. It returns "" for false, which turns the query off.
func rootField(n *tomldoc.Node, defaultName string) string {
	switch {
	case n.IsString():
		return n.Text(defaultName)
	case n.Bool(true):
		return defaultName
	}
	return ""
}

// fields reads fields or arguments. Each is either a type alone, or a table with some of keys.
func (r reader) fields(table *tomldoc.Node, keys []string) []*artifact.Field {
	var fields []*artifact.Field
	for _, n := range table.Entries() {
		f := &artifact.Field{Name: n.Key}
		r.Mark(f, n.Pos)
		fields = append(fields, f)
		if !n.IsTable() {
			f.Type = typeRef(n)
			continue
		}
		checkKeys(n, keys...)
		f.Type = typeRef(required(n, "type", `type = "String!"`))
		f.Doc = r.doc(n)
		f.Param, f.Inject = n.Get("param").Text(""), n.Get("inject").Text("")
		f.Validate, f.Secret = n.Get("validate").Text(""), n.Get("secret").Bool(false)
		if key := n.Get("key"); key != nil {
			f.Keys = []string{key.Text("")}
		}
		if matches := n.Get("matches"); matches != nil {
			f.Match = &artifact.Side{Name: matches.Text("")}
		}
		if on := n.Get("on"); on != nil && slices.Contains(keys, "on") {
			r.Joins[f] = joins(on)
		}
		if value := n.Get("default"); value != nil {
			var err error
			f.Default, err = json.Marshal(value.JSON())
			if err != nil {
				r.Findings.Error(value.Pos, diag.BadDefault, "%s is not a GraphQL value", value.Path).Fix("use a finite number")
			}
		}
	}
	return fields
}

func joins(on *tomldoc.Node) (all []*artifact.Join) {
	if !on.IsTable() || len(on.Entries()) == 0 {
		on.Bad("%s does not say which fields to join by", on.Path).Fix(`pair a field or column of this type with one of the related type, as in on = { authorId = "id" }`)
		return nil
	}
	for _, pair := range on.Entries() {
		other := pair.Text("") // reports a value that is not a string
		if pair.IsString() {
			all = append(all, &artifact.Join{Own: artifact.Side{Name: pair.Key}, Other: artifact.Side{Name: other}})
		}
	}
	return all
}

// union reads a union, which is either an array of members or a table that has one.
func (r reader) union(n *tomldoc.Node) *artifact.Union {
	u, members := &artifact.Union{Name: n.Key}, n
	r.Mark(u, n.Pos)
	if n.IsTable() {
		checkKeys(n, "members")
		u.Doc, members = r.doc(n), n.Get("members")
	}
	u.Members = members.Strings()
	return u
}

// enum reads an enum, which is either an array of values or a table that has one.
func (r reader) enum(n *tomldoc.Node) *artifact.Enum {
	e, values := &artifact.Enum{Name: n.Key}, n
	r.Mark(e, n.Pos)
	if n.IsTable() {
		checkKeys(n, "values")
		e.Doc, values = r.doc(n), n.Get("values")
	}
	for _, item := range values.Items() {
		v := &artifact.EnumValue{}
		if item.IsTable() {
			item.Only("name", "label", "description", "deprecated")
			v.Name = required(item, "name", `name = "PUBLIC"`).Text("")
			v.Label, v.Doc = item.Get("label").Text(v.Name), r.doc(item)
		} else {
			v.Label = item.Text("")
			v.Name = v.Label
			if !names.Valid(v.Name) {
				v.Name = cmp.Or(names.EnumValue(v.Label), v.Label)
			}
		}
		r.Mark(v, item.Pos)
		e.Values = append(e.Values, v)
	}
	return e
}

func (r reader) operation(n *tomldoc.Node) *artifact.Operation {
	returns, function := required(n, "returns", `returns = "Post"`), n.Get("sql_source")
	op := &artifact.Operation{
		Name:    n.Key,
		Doc:     r.doc(n),
		Args:    r.fields(n.Get("args"), argKeys),
		Returns: typeRef(returns),
		Call:    artifact.Call{Function: function.Text(model.DefaultFunction(n.Key))},
	}
	op.BypassRLS = n.Get("bypass_rls").Bool(false)
	r.Mark(op, n.Pos)
	r.Mark(&op.Call, cmp.Or(function, n).Pos)
	r.Mark(&op.Returns, cmp.Or(returns, n).Pos)
	return op
}

// required returns the value of key. If it is missing, required reports that with an example and returns nil.
func required(table *tomldoc.Node, key, example string) *tomldoc.Node {
	n := table.Get(key)
	if n == nil {
		table.Bad("%s has no %s", table.Path, key).Fix("add it, as in %s", example)
	}
	return n
}

// typeRef reads a GraphQL type such as "[Post!]!". It returns "" for one that is missing or invalid.
func typeRef(n *tomldoc.Node) artifact.TypeRef {
	t := artifact.TypeRef(strings.ReplaceAll(n.Text(""), " ", ""))
	if !t.Valid() {
		if n.IsString() {
			n.Bad("%q is not a GraphQL type", n.Value).Fix(`write a type such as "String", "ID!" or "[Post!]!"`)
		}
		return ""
	}
	return t
}

// accept reads the codes of the warnings that a table accepts.
func (r reader) accept(table *tomldoc.Node) []string {
	n := table.Get("accept")
	if n == nil {
		return nil
	}
	return r.ReadAccept(n.Pos, n.Strings())
}

func (r reader) doc(n *tomldoc.Node) artifact.Doc {
	d := artifact.Doc{Description: strings.TrimSpace(n.Get("description").Text("")), Accept: r.accept(n)}
	if roles := n.Get("roles"); roles != nil {
		d.Roles = append([]string{}, roles.Strings()...) // not nil, which would allow every role
	}
	deprecated := n.Get("deprecated")
	switch {
	case deprecated.IsString():
		d.Deprecated = cmp.Or(deprecated.Text(""), model.DefaultDeprecation)
	case deprecated.Bool(false):
		d.Deprecated = model.DefaultDeprecation
	}
	return d
}
