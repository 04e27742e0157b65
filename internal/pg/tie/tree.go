package tie

import (
	"encoding/binary"
	"regexp"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// These match the names of PostgreSQL's functions.
var (
	equality    = regexp.MustCompile(`^(int[248]+eq|uuid_eq|texteq|booleq)$`)
	integerCast = regexp.MustCompile(`^int[248]$`)
	jsonMember  = regexp.MustCompile(`^jsonb?_object_field(_text)?$`)
)

// tree reduces an expression of a parse tree.
func (r reader) tree(n *nodetree.Node) expr {
	switch n.Tag() {
	case "VAR":
		if r.column == nil {
			return expr{}
		}
		if name := r.column(n); name != "" {
			return oneOf(operand{column: name})
		}
	case "PARAM":
		const external = 0 // ParamKind
		if number := n.Int("paramid"); n.Int("paramkind") == external && 0 < number && number <= len(r.arguments) {
			return r.arguments[number-1]
		}
	case "CONST":
		return constantOf(n)
	case "RELABELTYPE", "COERCETODOMAIN": // which leave the value as it is
		if to := r.catalog.Type(n.OID("resulttype")); to == nil || to.Base().Category == "N" && kinds[to.Base().Builtin()] != Integer {
			return expr{} // an oid has no sign, so it prints the same bits differently
		}
		return r.tree(n.Child("arg"))
	case "COERCEVIAIO":
		return cast(r.tree(n.Child("arg")), r.catalog.Type(n.OID("resulttype")))
	case "NULLIFEXPR":
		return r.tree(n.Child("args").Item(0))
	case "COALESCEEXPR":
		return either(r.trees(n)...)
	case "BOOLEXPR":
		return connect(n.Text("boolop"), r.trees(n))
	case "NULLTEST":
		const null = 0 // NullTestType
		if n.Int("nulltesttype") == null && n.Child("arg").Tag() == "VAR" {
			return isNull(r.tree(n.Child("arg")))
		}
	case "SUBLINK":
		if n.Int("subLinkType") == nodetree.ScalarSublink {
			r.column = nil
			return r.query(n.Child("subselect"))
		}
	case "OPEXPR", "FUNCEXPR":
		return r.function(n)
	}
	return expr{}
}

// trees reduces the arguments of a node.
func (r reader) trees(n *nodetree.Node) (all []expr) {
	for _, argument := range n.List("args") {
		all = append(all, r.tree(argument))
	}
	return all
}

// query reduces a SELECT of one expression. The expression is unknown if it uses a column of the query's own tables. Otherwise the
// query's other clauses can only leave out its row, which makes it null.
func (r reader) query(q *nodetree.Node) expr {
	if q.Child("setOperations") != nil {
		return expr{}
	}
	return r.tree(q.Output(1))
}

// function reduces a call or an operator.
func (r reader) function(n *nodetree.Node) expr {
	name, arguments := r.catalog.BuiltinName(n.Callee()), r.trees(n)
	switch {
	case !IsDeterministic(r.catalog, n.OID("inputcollid")):
		return expr{}
	case name == "":
		return r.call(r.catalog.Function(n.Callee()), arguments)
	case name == "current_setting":
		return currentSetting(arguments[0])
	case name == "textcat":
		return concatenate(arguments[0], arguments[1])
	case equality.MatchString(name):
		return equal(arguments[0], arguments[1])
	case jsonMember.MatchString(name):
		return member(arguments[0], arguments[1:], max(n.OID("opresulttype"), n.OID("funcresulttype")) == pgtype.TextOID)
	case integerCast.MatchString(name):
		return cast(arguments[0], r.catalog.Type(n.OID("funcresulttype")))
	}
	return expr{}
}

func constantOf(n *nodetree.Node) expr {
	text, isText := n.ConstantText()
	datum := n.Datum("constvalue")
	switch {
	case n.Bool("constisnull"):
		return oneOf()
	case isText && isASCII(text): // the server's encoding may not be UTF-8
		return constant(text, "")
	case n.OID("consttype") == pgtype.BoolOID:
		return constant(strconv.FormatBool(n.IsTrue()), Boolean)
	// The upper half is zero only for a number that is not negative, and only on a little-endian server unless the number is 0.
	case n.OID("consttype") == pgtype.Int4OID && len(datum) == 8 && slices.Max(datum[4:]) == 0 && datum[3] < 0x80:
		return constant(strconv.FormatUint(binary.LittleEndian.Uint64(datum), 10), Integer)
	}
	return expr{}
}
