package trace

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// This file follows expressions, to find the columns that can affect a declared field.

// A destination says what becomes of an expression's value. If typ is set, the value is served unchanged as an object of that type
// or as a list of them, so only the keys that the type declares matter. Otherwise all of the value may matter.
type destination struct {
	typ    *artifact.Type
	nested bool // the value is in a field, and is not the source's own data column
}

// A demand is an output of a query that is needed for a destination.
type demand struct {
	column int
	destination
}

// allColumns is the column number of a whole row, as in a parse tree.
const allColumns = 0

// need records that a column of an item can affect the result.
func (w *walk) need(it item, number int, to destination) {
	if id, ok := w.nestedEntityID(it, number, to); ok {
		number, to = id, destination{}
		w.noteNesting(it)
	}
	switch {
	case it.use != nil:
		it.use.addColumn(number)
	case it.scope != nil && number > allColumns:
		w.checkChoice(it.scope, number)
		w.output(it.scope, number, to)
	case it.scope != nil:
		for i := range it.scope.query.List("targetList") {
			w.checkChoice(it.scope, i+1)
			w.output(it.scope, i+1, destination{})
		}
	}
}

// noteNesting records the view that nests the data of an item, if the item is a table.
func (w *walk) noteNesting(it item) {
	if it.use == nil || it.use.view == nil {
		return
	}
	if w.nestedBy[it.relation] == nil {
		w.nestedBy[it.relation] = map[string]bool{}
	}
	w.nestedBy[it.relation][it.use.view.SQL] = true
}

// nestedEntityID reports whether a column is the data of another entity that is nested unchanged, and returns the number of that
// entity's id column. Then only the id matters here. A change inside the nested entity is reported once, for that entity, and not
// again for each row that nests it.
func (w *walk) nestedEntityID(it item, number int, to destination) (id int, ok bool) {
	if !to.nested || it.relation == nil || w.sources[to.typ] != it.relation {
		return 0, false
	}
	src := to.typ.Source
	idIsInData := to.typ.IsEntity() && src.Data != "" && src.Places["id"] != nil && !src.Places["id"].ReadColumn
	key, column := it.relation.Column(src.Key.Column), it.relation.ColumnByNumber(number)
	if !idIsInData || key == nil || column == nil || column.Name != "data" {
		return 0, false
	}
	return key.Number, true
}

// output follows the expression of one of a query's outputs, in every branch if the query is a set operation.
func (w *walk) output(s *scope, number int, to destination) {
	if s.followed[demand{number, to}] {
		return
	}
	s.followed[demand{number, to}] = true
	branches, _ := w.branches(s, s.query.Child("setOperations"))
	for _, branch := range branches {
		w.need(branch, number, to)
	}
	if branches == nil {
		w.expr(s, s.query.Output(number), to)
	}
}

// expr records everything that an expression, or a list of expressions, reads.
func (w *walk) expr(s *scope, n *nodetree.Node, to destination) {
	switch n.Tag() {
	case "VAR":
		w.variable(s.up(n.Int("varlevelsup")), n.Int("varno"), n.Int("varattno"), to)
	case "SUBLINK":
		w.subquery(s, n, to)
	default:
		if to.typ != nil {
			w.json(s, n, to)
		} else {
			w.operands(s, n)
		}
	}
}

// operands follows a node's function, if it calls one, and everything below the node.
func (w *walk) operands(s *scope, n *nodetree.Node) {
	w.callee(n)
	w.checkOrder(s, n)
	for _, child := range n.Children() {
		w.expr(s, child, destination{})
	}
}

func (w *walk) variable(s *scope, index, number int, to destination) {
	aliases := s.aliases(index)
	switch {
	case aliases == nil:
		w.need(w.item(s, index), number, to)
	case number > allColumns:
		w.expr(s, aliases.Item(number-1), to)
	default:
		w.expr(s, aliases, destination{})
	}
}

func (w *walk) subquery(s *scope, n *nodetree.Node, to destination) {
	w.expr(s, n.Child("testexpr"), destination{})
	query := item{scope: w.expand(n.Child("subselect"), s)}
	switch n.Int("subLinkType") {
	case nodetree.ExistsSublink: // its outputs do not matter
	case nodetree.ScalarSublink, nodetree.ArraySublink:
		w.need(query, 1, to)
	default:
		w.need(query, allColumns, destination{})
	}
}

// json follows an expression whose value is served as an object of a declared type. If the expression only builds JSON around its
// arguments, or chooses one of them, they keep their destination.
func (w *walk) json(s *scope, n *nodetree.Node, to destination) {
	args, name := n.List("args"), w.catalog.BuiltinName(n.Callee())
	switch {
	case n.Tag() == "COALESCEEXPR", name == "jsonb_concat", name == "to_jsonb", name == "to_json":
		for _, arg := range args {
			w.expr(s, arg, to)
		}
	case n.Tag() == "CASEEXPR":
		w.expr(s, n.Child("arg"), destination{})
		for _, when := range args {
			w.expr(s, when.Child("expr"), destination{})
			w.expr(s, when.Child("result"), to)
		}
		w.expr(s, n.Child("defresult"), to)
	case n.Tag() == "AGGREF" && (name == "jsonb_agg" || name == "json_agg") && args[0].Int("ressortgroupref") == 0:
		// The element is not itself sorted or made distinct. Any further arguments are those of ORDER BY.
		w.expr(s, args[0].Child("expr"), to)
		for _, sortKey := range args[1:] {
			w.expr(s, sortKey, destination{})
		}
		w.expr(s, n.Child("aggfilter"), destination{})
	case (name == "jsonb_build_object" || name == "json_build_object") && !n.Bool("funcvariadic") && len(args)%2 == 0:
		for pair := range slices.Chunk(args, 2) {
			w.member(s, pair[0], pair[1], to.typ)
		}
	default:
		w.operands(s, n)
	}
}

// member follows the value of a key once for each field that reads the key. If no field does, the value never reaches a client.
func (w *walk) member(s *scope, key, value *nodetree.Node, typ *artifact.Type) {
	name, isConstant := key.ConstantText()
	// A name that is not ASCII cannot be compared with a field's, since the server's encoding may not be UTF-8.
	if !isConstant || strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) {
		w.expr(s, key, destination{})
		w.expr(s, value, destination{})
		return
	}
	for _, f := range typ.Fields {
		if slices.Contains(f.Keys, name) {
			inner := w.types[f.Type.Named()]
			w.expr(s, value, destination{typ: inner, nested: inner != nil})
		}
	}
}
