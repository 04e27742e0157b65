package trace

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A position says where an expression's value ends up. With a type, it is served unchanged as an object of that type,
// or as a list of them. Without one, anything may be made of it.
type position struct {
	typ    *artifact.Type
	nested bool // in a field of the source's own type
}

// A demand is an output that is needed in a position, or a recursive query that has been read.
type demand struct {
	column int
	position
	cte *nodetree.Node
}

// need records that a column matters, or all of them for 0.
func (w *walk) need(it item, number int, at position) {
	if id, ok := w.nestedEntity(it, number, at); ok {
		number, at = id, position{}
	}
	switch {
	case it.use != nil:
		it.use.touch(number)
	case it.scope != nil && number > 0:
		w.output(it.scope, number, at)
	case it.scope != nil:
		for i := range it.scope.query.List("targetList") {
			w.output(it.scope, i+1, position{})
		}
	}
}

// nestedEntity reports whether the column is the data of an entity that is served as it is, and returns the number of
// its id. Only which entity that is then matters here. A change inside it is told once, as its own, rather than once for
// each of the rows that nest it.
func (w *walk) nestedEntity(it item, number int, at position) (id int, ok bool) {
	if !at.nested || it.relation == 0 || w.sources[at.typ] != it.relation {
		return 0, false
	}
	src, columns := at.typ.Source, w.relation(it.relation).columns
	inData := at.typ.IsEntity() && src.Data != "" && src.Places["id"] != nil && !src.Places["id"].ReadColumn
	for id, c := range columns {
		if c.name == src.Key.Column {
			return id, inData && columns[number].name == "data"
		}
	}
	return 0, false
}

func (w *walk) output(s *scope, number int, at position) {
	key := demand{column: number, position: at}
	if s.needed[key] {
		return
	}
	s.needed[key] = true
	branches, _ := w.branches(s, s.query.Child("setOperations"))
	for _, branch := range branches {
		w.need(branch, number, at)
	}
	if branches == nil {
		w.expr(s, s.query.Child("targetList").Item(number-1).Child("expr"), at)
	}
}

// expr records all that an expression, or a list of them, reads.
func (w *walk) expr(s *scope, n *nodetree.Node, at position) {
	switch {
	case n.Tag() == "VAR":
		w.variable(s.up(n.Int("varlevelsup")), n.Int("varno"), n.Int("varattno"), at)
	case n.Tag() == "SUBLINK":
		w.expr(s, n.Child("testexpr"), position{})
		switch query := (item{scope: w.enter(n.Child("subselect"), s)}); n.Int("subLinkType") {
		case nodetree.ExistsSublink:
		case nodetree.ScalarSublink, nodetree.ArraySublink:
			w.need(query, 1, at)
		default:
			w.need(query, 0, position{})
		}
	case at.typ != nil && w.passesOn(s, n, at):
	default:
		w.callee(n)
		for _, child := range n.Children() {
			w.expr(s, child, position{})
		}
	}
}

func (w *walk) variable(s *scope, index, number int, at position) {
	switch aliases := s.aliases(index); {
	case aliases == nil:
		w.need(w.item(s, index), number, at)
	case number > 0:
		w.expr(s, aliases.Item(number-1), at)
	default:
		w.expr(s, aliases, position{})
	}
}

// passesOn follows an expression that only builds JSON around its arguments, and reports whether n is one.
func (w *walk) passesOn(s *scope, n *nodetree.Node, at position) bool {
	args := n.List("args")
	switch name := w.builtin(max(n.OID("funcid"), n.OID("opfuncid"), n.OID("aggfnoid"))); {
	case n.Tag() == "COALESCEEXPR", name == "jsonb_concat", name == "to_jsonb", name == "to_json":
		for _, arg := range args {
			w.expr(s, arg, at)
		}
	case n.Tag() == "CASEEXPR":
		w.expr(s, n.Child("arg"), position{})
		for _, when := range args {
			w.expr(s, when.Child("expr"), position{})
			w.expr(s, when.Child("result"), at)
		}
		w.expr(s, n.Child("defresult"), at)
	case (name == "jsonb_agg" || name == "json_agg") && args[0].Int("ressortgroupref") == 0:
		w.expr(s, args[0].Child("expr"), at)
		for _, other := range append(slices.Clone(args[1:]), n.Child("aggfilter")) {
			w.expr(s, other, position{})
		}
	case (name == "jsonb_build_object" || name == "json_build_object") && !n.Bool("funcvariadic") && len(args)%2 == 0:
		for pair := range slices.Chunk(args, 2) {
			w.member(s, pair[0], pair[1], at.typ)
		}
	default:
		return false
	}
	return true
}

// member follows the value of a key for each field that reads it. One that no field reads never leaves the server.
func (w *walk) member(s *scope, key, value *nodetree.Node, typ *artifact.Type) {
	name, ok := key.ConstantText()
	// Past ASCII, the server's encoding may not be ours.
	if !ok || strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) {
		w.expr(s, key, position{})
		w.expr(s, value, position{})
		return
	}
	for _, f := range typ.Fields {
		if slices.Contains(f.Keys, name) {
			inner := w.types[f.Type.Named()]
			w.expr(s, value, position{typ: inner, nested: inner != nil})
		}
	}
}
