package tie

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// Prove returns a condition that follows from a boolean expression. column returns the name by which the condition is to call a
// VAR, or "" to leave it out. It must leave out those that have no [Kind].
func Prove(cat *catalog.Catalog, expression *nodetree.Node, column func(*nodetree.Node) string) Condition {
	r := reader{catalog: cat, column: column, budget: new(maxCalls)}
	return r.tree(expression).condition()
}

// maxCalls limits how many calls are followed from one expression, since functions may be recursive.
const maxCalls = 64

// A reader reduces the expressions of one query or one function's body. tree.go reads parse trees, and text.go bodies that are strings.
type reader struct {
	catalog   *catalog.Catalog
	column    func(*nodetree.Node) string // nil where a VAR cannot be one of the columns
	arguments []expr                      // of the function
	budget    *int
}

// An expr is what is known of an expression. In the zero value, nothing is.
type expr struct {
	// If isValue is set, the expression is null or one of the operands.
	operands []operand
	isValue  bool
	// If isTest is set, the expression is true only where test holds.
	test   Condition
	isTest bool
}

// An operand is a column or a value.
type operand struct {
	column string
	value  Value
	isJSON bool
}

func oneOf(operands ...operand) expr { return expr{operands: operands, isValue: true} }

func constant(text string, as Kind) expr { return oneOf(operand{value: Value{Text: text, As: as}}) }

func test(c Condition) expr { return expr{test: c, isTest: true} }

// condition returns what holds where a boolean expression is true.
func (e expr) condition() Condition {
	if e.isTest {
		return e.test
	}
	return equal(e, constant("true", Boolean)).test
}

// each applies a change to every operand. The result is unknown if change reports false for one.
func (e expr) each(change func(*operand) bool) expr {
	operands := slices.Clone(e.operands)
	for i := range operands {
		if !change(&operands[i]) {
			return expr{}
		}
	}
	return expr{operands: operands, isValue: e.isValue}
}

// either returns an expression that is one of several, as COALESCE is.
func either(all ...expr) expr {
	result := oneOf()
	for _, e := range all {
		if e.isTest {
			return connect("or", all)
		}
		result.operands, result.isValue = append(result.operands, e.operands...), result.isValue && e.isValue
	}
	if !result.isValue || len(result.operands) > maxTerms {
		return expr{}
	}
	return result
}

// connect returns the "and", the "or" or the "not" of some expressions.
func connect(operator string, all []expr) expr {
	if operator == "not" {
		return equal(all[0], constant("false", Boolean))
	}
	c := all[0].condition()
	for _, e := range all[1:] {
		if operator == "and" {
			c = c.And(e.condition())
		} else {
			c = c.Or(e.condition())
		}
	}
	return test(c)
}

func equal(left, right expr) expr {
	if !left.isValue || !right.isValue {
		return test(True())
	}
	var c Condition
	for _, a := range left.operands {
		for _, b := range right.operands {
			c = c.Or(equalOperands(a, b))
		}
	}
	return test(c)
}

func equalOperands(a, b operand) Condition {
	switch {
	case a.isJSON || b.isJSON || a.column != "" && b.column != "":
		return True()
	case a.column != "":
		return Condition{{{Column: a.column, Value: b.value}}}
	case b.column != "":
		return Condition{{{Column: b.column, Value: a.value}}}
	}
	return Condition{{{Value: a.value, Other: &b.value}}}
}

// isNull returns e IS NULL. It takes an expression that is a bare column, since any other could be null where the column is not.
func isNull(e expr) expr {
	if len(e.operands) != 1 || e.operands[0].column == "" {
		return expr{}
	}
	return test(Condition{{{Column: e.operands[0].column, Null: true}}})
}

// currentSetting returns the value of the setting that an expression names.
func currentSetting(name expr) expr {
	text, isConstant := name.text()
	// PostgreSQL's own settings have no dot, and it prints them in its own way.
	if !isConstant || !strings.Contains(text, ".") || !isASCII(text) {
		return expr{}
	}
	return oneOf(operand{value: Value{Setting: strings.ToLower(text)}})
}

// text returns the value of an expression that is a constant string.
func (e expr) text() (string, bool) {
	if len(e.operands) != 1 {
		return "", false
	}
	o := e.operands[0]
	return o.value.Text, o.column == "" && !o.isJSON && o.value.Setting == "" && o.value.Path == nil && o.value.As == ""
}

// concatenate returns left || right, if both are constants.
func concatenate(left, right expr) expr {
	a, leftIsConstant := left.text()
	b, rightIsConstant := right.text()
	if !leftIsConstant || !rightIsConstant {
		return expr{}
	}
	return constant(a+b, "")
}

// member returns the part of some JSON under a path of keys.
func member(json expr, keys []expr, asText bool) expr {
	path := make([]string, len(keys))
	for i, key := range keys {
		text, isConstant := key.text()
		if !isConstant {
			return expr{}
		}
		path[i] = text
	}
	return json.each(func(o *operand) bool {
		wasJSON := o.isJSON
		o.value.Path, o.isJSON = slices.Concat(o.value.Path, path), !asText
		return wasJSON && len(path) > 0
	})
}

// cast returns an expression as a type. A column may only be cast to text: several texts can be read as one uuid or integer.
func cast(e expr, to *catalog.Type) expr {
	if to == nil {
		return expr{}
	}
	name := to.Base().Builtin()
	kind := kinds[name]
	if e.isTest && kind == Boolean {
		return e
	}
	return e.each(func(o *operand) bool {
		switch {
		case name == "json" || name == "jsonb":
			isWholeText := o.column == "" && o.value.Path == nil && o.value.As == ""
			ok := o.isJSON || isWholeText
			o.isJSON = true
			return ok
		case kind == "" || o.isJSON:
			return false
		case kind == Text:
			return true
		case o.column != "":
			return false
		}
		ok := o.value.As == "" || o.value.As == kind
		o.value.As = kind
		return ok
	})
}

// call returns the result of one of the user's functions, if its body is no more than an expression.
func (r reader) call(f *catalog.Function, arguments []expr) expr {
	*r.budget--
	if f == nil || f.IsBuiltin() || f.Kind != "f" || f.ReturnsSet || len(arguments) != len(f.Params) || len(f.Out) > 0 || *r.budget < 0 {
		return expr{}
	}
	// Passing a value can cast it. It cannot change a column's kind, other than to text.
	for i, p := range f.Params {
		isColumn := slices.ContainsFunc(arguments[i].operands, func(o operand) bool { return o.column != "" })
		if !isColumn || kinds[p.Type.Base().Builtin()] == "" {
			arguments[i] = cast(arguments[i], p.Type)
		}
	}
	inner := reader{catalog: r.catalog, arguments: arguments, budget: r.budget}
	if tree := f.Body().Tree; tree != nil {
		return cast(inner.query(tree.Select()), f.Returns)
	}
	return cast(inner.body(f), f.Returns)
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > '~' })
}
