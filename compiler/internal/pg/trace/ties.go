package trace

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
)

// This file finds what restricts the rows of each use that can affect a result. If edges lead from a column to a vertex, then
// whatever restricts the vertex restricts the column too: a WHERE clause, the policies of the vertex's table, or a request's filter.

// A clause is a WHERE or an ON clause, with the items whose rows contribute only where it holds.
type clause struct {
	scope    *scope
	quals    *nodetree.Node
	filtered []int
}

// A restriction is what follows from a clause. Its columns are named by their indexes in vertices.
type restriction struct {
	condition tie.Condition
	vertices  []vertex
}

// A Mention is one use of a table, as a [tie.Plan] needs it.
type Mention struct {
	tie.Use
	Relation *catalog.Relation
	Family   []*catalog.Relation // the tables whose triggers see its changes
}

// Mentions describes each use of a table. Call it after every source has been traced.
func (tr *Trace) Mentions() []Mention {
	w := tr.walk
	if w.traced != nil {
		w = cmp.Or(w.filteringWalk(w.traced), w)
	}
	restrictions, outputs := w.restrictions(), w.outputs()
	var all []Mention
	for _, u := range w.uses {
		m := Mention{Use: tie.Use{Table: u.table.SQL, Outputs: map[string]string{}}, Relation: u.table}
		for _, r := range u.family {
			m.Family = append(m.Family, r.Relation)
		}
		equal := w.equalColumns(u)
		for name, v := range outputs {
			if equal[v] != "" {
				m.Outputs[name] = equal[v]
			}
		}
		where := tie.True()
		for _, r := range restrictions {
			// A clause that is about none of the use's columns may be in a part of the query that the use has no bearing on.
			if slices.ContainsFunc(r.vertices, func(v vertex) bool { return equal[v] != "" }) {
				where = where.And(r.condition.Rename(func(index string) string {
					i, _ := strconv.Atoi(index)
					return equal[r.vertices[i]]
				}))
			}
		}
		if where.Needed() != nil {
			m.Where = where
		}
		for _, other := range w.uses {
			policies := w.policies(other, equal)
			if len(policies.Columns) > 0 {
				m.Policies = append(m.Policies, policies)
			}
		}
		all = append(all, m)
	}
	return all
}

// equalColumns maps each vertex that the columns of a use lead to, their own included, to the name of such a column.
func (w *walk) equalColumns(u *use) map[vertex]string {
	equal := map[vertex]string{}
	own := map[vertex]string{}
	for _, number := range u.columnNumbers() {
		column, start := u.table.ColumnByNumber(number), vertex{use: u, column: number}
		kind := tie.KindOf(w.catalog, column)
		if kind == "" {
			continue
		}
		own[start] = column.Name
		if kind == tie.Text && w.equatesLoosely {
			continue
		}
		for _, v := range equalTo(w.edges, start) {
			equal[v] = column.Name
		}
	}
	maps.Copy(equal, own)
	return equal
}

// policies describes the policies of a use's table, for the columns of it that are in equal.
func (w *walk) policies(u *use, equal map[vertex]string) tie.Policies {
	p := tie.Policies{Table: u.table.SQL, InFunction: u.readWhole || w.parameters != nil}
	if !u.table.RowSecurity {
		return p
	}
	p.Columns = map[string]string{}
	for number := range u.columns {
		if name := equal[vertex{use: u, column: number}]; name != "" {
			p.Columns[u.table.ColumnByNumber(number).Name] = name
		}
	}
	switch {
	case p.InFunction:
	case u.view != nil:
		p.Views = []string{u.view.SQL}
	default:
		// The trace of a table also stands for the reads of the views that nest its data.
		p.Views = append([]string{""}, slices.Sorted(maps.Keys(w.nestedBy[w.top.relation]))...)
	}
	return p
}

func (w *walk) restrictions() (all []restriction) {
	for _, c := range w.clauses {
		var r restriction
		r.condition = tie.Prove(w.catalog, c.quals, func(column *nodetree.Node) string {
			v, isColumn := w.vertex(c.scope, column)
			if !isColumn || !slices.Contains(c.filtered, localItem(column)) {
				return ""
			}
			r.vertices = append(r.vertices, v)
			return strconv.Itoa(len(r.vertices) - 1)
		})
		// A null may be an outer join's, and any row that the join matches takes that one away.
		for i, term := range r.condition {
			r.condition[i] = slices.DeleteFunc(slices.Clone(term), func(t tie.Tie) bool { return t.Null })
		}
		if r.condition.Needed() != nil {
			all = append(all, r)
		}
	}
	return all
}

// outputs returns the vertex of each value of the source that a request can filter by, apart from its id, or of each parameter
// that a function filters by. The keys are those of [tie.Use.Outputs].
func (w *walk) outputs() map[string]vertex {
	if w.typ == nil || w.top.relation == nil {
		return w.parameters
	}
	outputs := map[string]vertex{}
	src, rel := w.typ.Source, w.top.relation
	for _, name := range src.Columns() {
		if column := rel.Column(name); column != nil && name != src.Key.Column {
			outputs[name] = w.top.vertex(column.Number)
		}
	}
	s, members := w.dataMembers()
	for field, p := range src.Places {
		p = p.Compared()
		keys := slices.DeleteFunc(slices.Clone(p.Keys), func(key string) bool { return members[key] == nil })
		if field == "id" || p.ReadColumn || p.CompareColumn || len(keys) != 1 {
			continue
		}
		if v, isColumn := w.vertex(s, members[keys[0]]); isColumn {
			outputs[tie.OutputOf(p)] = v
		}
	}
	return outputs
}

// dataMembers returns the expression for each key of the source's data, if that is built by one call, and the scope of the call.
func (w *walk) dataMembers() (*scope, map[string]*nodetree.Node) {
	column := w.top.relation.Column("data")
	if column == nil || w.typ.Source.Data == "" {
		return nil, nil
	}
	for v := w.top.vertex(column.Number); v.scope != nil; {
		query := v.scope.query
		if query.Child("setOperations") != nil || !separatesRows(query, v.column) {
			break
		}
		n := query.Output(v.column)
		name := w.catalog.BuiltinName(n.Callee())
		if name == "jsonb_build_object" || name == "json_build_object" {
			return v.scope, constantMembers(n)
		}
		v, _ = w.vertex(v.scope, n)
	}
	return nil, nil
}

// constantMembers returns the values of a call that builds an object, by key. It returns nil unless every key is a constant.
func constantMembers(call *nodetree.Node) map[string]*nodetree.Node {
	args := call.List("args")
	if call.Bool("funcvariadic") || len(args)%2 != 0 {
		return nil
	}
	members := map[string]*nodetree.Node{}
	for pair := range slices.Chunk(args, 2) {
		key, isConstant := pair[0].ConstantText()
		if !isConstant {
			return nil
		}
		members[key] = pair[1]
	}
	return members
}
