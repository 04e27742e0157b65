// Package tomldecl reads the declarations in fraiseql.toml.
package tomldecl

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

var (
	docKeys       = []string{"description", "deprecated"}
	fieldKeys     = []string{"type", "key", "on", "roles"}
	inputKeys     = []string{"type", "key", "default", "param", "roles"}
	argKeys       = []string{"type", "default", "param", "inject"}
	operationKeys = []string{"sql_source", "returns", "args", "roles", "bypass_rls"}
)

type reader struct{ *model.Decls }

// Read adds the file's declarations to d.
func Read(cfg *config.Config, d *model.Decls) {
	r := reader{d}
	r.readPolicy(cfg)
	for _, n := range cfg.Doc.Get("types").Entries() {
		t := r.typ(n.Only(with(docKeys, "sql_source", "by_id", "list", "aggregate", "connection", "roles", "bypass_rls", "fields")...), fieldKeys)
		t.Source = r.source(n)
		d.Types = append(d.Types, t)
	}
	for _, n := range cfg.Doc.Get("inputs").Entries() {
		d.Inputs = append(d.Inputs, r.typ(n.Only(with(docKeys, "fields")...), inputKeys))
	}
	for _, n := range cfg.Doc.Get("unions").Entries() {
		d.Unions = append(d.Unions, r.union(n))
	}
	for _, n := range cfg.Doc.Get("enums").Entries() {
		d.Enums = append(d.Enums, r.enum(n))
	}
	for _, n := range cfg.Doc.Get("queries").Entries() {
		d.Queries = append(d.Queries, r.operation(n.Only(with(docKeys, operationKeys...)...)))
	}
	for _, n := range cfg.Doc.Get("mutations").Entries() {
		op := r.operation(n.Only(slices.Concat(operationKeys, model.MutationOptions, docKeys)...))
		d.AddMutation(op, cfg.Cascade)
		for _, key := range model.MutationOptions {
			if option := n.Get(key); option != nil {
				d.SetMutationOption(op, option.Pos, key, fmt.Sprint(option.Value))
			}
		}
	}
}

func with(last []string, keys ...string) []string { return slices.Concat(keys, last) }

func (r reader) typ(n *tomldoc.Node, keys []string) *artifact.Type {
	t := &artifact.Type{Name: n.Key, Doc: doc(n), Fields: r.fields(n.Get("fields"), keys)}
	r.Mark(t, n.Pos)
	return t
}

func (r reader) source(n *tomldoc.Node) *artifact.Source {
	relation := n.Get("sql_source")
	if relation == nil {
		if root := cmp.Or(n.Get("by_id"), n.Get("list"), n.Get("aggregate"), n.Get("connection")); root != nil {
			root.Bad("%s needs a source to query", root.Path).Fix("add sql_source, or remove this key")
		}
		if bypass := n.Get("bypass_rls"); bypass != nil {
			bypass.Bad("%s needs a source", bypass.Path).Fix("add sql_source, or name an exposed relation in bypass_rls under [expose]")
		}
		return nil
	}
	s := r.NewSource(n.Key, relation.Text(""))
	s.ByID, s.List = rootField(n.Get("by_id"), s.ByID), rootField(n.Get("list"), s.List)
	s.Aggregate, s.Connection = rootField(n.Get("aggregate"), s.Aggregate), rootField(n.Get("connection"), s.Connection)
	s.BypassRLS = n.Get("bypass_rls").Bool(false)
	r.Mark(s, relation.Pos)
	return s
}

// rootField reads a name, or false for none.
func rootField(n *tomldoc.Node, usual string) string {
	switch {
	case n.IsString():
		return n.Text(usual)
	case n.Bool(true):
		return usual
	}
	return ""
}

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
		n.Only(with(docKeys, keys...)...)
		f.Type, f.Doc = typeRef(required(n, "type", `type = "String!"`)), doc(n)
		f.Param, f.Inject = n.Get("param").Text(""), n.Get("inject").Text("")
		if key := n.Get("key"); key != nil {
			f.Keys = []string{key.Text("")}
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
		on.Bad("%s names nothing to join by", on.Path).Fix(`pair a field or column of this type with one of the other, as in on = { authorId = "id" }`)
		return nil
	}
	for _, pair := range on.Entries() {
		if other := pair.Text(""); pair.IsString() {
			all = append(all, &artifact.Join{Own: artifact.Side{Name: pair.Key}, Other: artifact.Side{Name: other}})
		}
	}
	return all
}

func (r reader) union(n *tomldoc.Node) *artifact.Union {
	u, members := &artifact.Union{Name: n.Key}, n
	r.Mark(u, n.Pos)
	if n.IsTable() {
		u.Doc, members = doc(n.Only(with(docKeys, "members")...)), n.Get("members")
	}
	u.Members = members.Strings()
	return u
}

func (r reader) enum(n *tomldoc.Node) *artifact.Enum {
	e, values := &artifact.Enum{Name: n.Key}, n
	r.Mark(e, n.Pos)
	if n.IsTable() {
		e.Doc, values = doc(n.Only(with(docKeys, "values")...)), n.Get("values")
	}
	for _, item := range values.Items() {
		v := &artifact.EnumValue{}
		if item.IsTable() {
			item.Only(with(docKeys, "name", "label")...)
			v.Name = required(item, "name", `name = "PUBLIC"`).Text("")
			v.Label, v.Doc = item.Get("label").Text(v.Name), doc(item)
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
		Doc:     doc(n),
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

func required(table *tomldoc.Node, key, example string) *tomldoc.Node {
	n := table.Get(key)
	if n == nil {
		table.Bad("%s has no %s", table.Path, key).Fix("add one, such as %s", example)
	}
	return n
}

func typeRef(n *tomldoc.Node) artifact.TypeRef {
	t := artifact.TypeRef(strings.ReplaceAll(n.Text(""), " ", ""))
	if !t.Valid() {
		if n.IsString() {
			n.Bad("%q is not a GraphQL type", n.Value).Fix(`write one such as "String", "ID!" or "[Post!]!"`)
		}
		return ""
	}
	return t
}

func doc(n *tomldoc.Node) artifact.Doc {
	d := artifact.Doc{Description: strings.TrimSpace(n.Get("description").Text(""))}
	if roles := n.Get("roles"); roles != nil {
		d.Roles = append([]string{}, roles.Strings()...)
	}
	if reason := n.Get("deprecated"); reason.IsString() || reason.Bool(false) {
		d.Deprecated = model.NoReason
		if reason.IsString() {
			d.Deprecated = cmp.Or(reason.Text(""), model.NoReason)
		}
	}
	return d
}
