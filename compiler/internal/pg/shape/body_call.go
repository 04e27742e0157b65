package shape

import (
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// resultTypes has the types of the functions of PostgreSQL that bodies often put into JSON.
var resultTypes = map[string]uint32{
	"count": pgtype.Int8OID, "cardinality": pgtype.Int4OID, "array_length": pgtype.Int4OID,
	"json_array_length": pgtype.Int4OID, "jsonb_array_length": pgtype.Int4OID,
	"now": pgtype.TimestamptzOID, "clock_timestamp": pgtype.TimestamptzOID, "gen_random_uuid": pgtype.UUIDOID,
	"to_char": pgtype.TextOID, "encode": pgtype.TextOID, "md5": pgtype.TextOID, "replace": pgtype.TextOID,
	"concat_ws": pgtype.TextOID, "array_to_string": pgtype.TextOID, "current_setting": pgtype.TextOID,
}

// function describes a call.
func (f *frame) function(s *tables, n *ast.FuncCall) typed {
	args := f.evalAll(s, n.Args)
	f.evalWithin(s, n.AggOrder, n.AggFilter, n.Over)
	return f.apply(n, args)
}

// apply describes a call whose arguments have been evaluated.
func (f *frame) apply(n *ast.FuncCall, args []typed) typed {
	call := body.CallOf(n)
	var fn *catalog.Function
	var bound []typed
	best, tied := -1, false
	for _, candidate := range call.Overloads(f.catalog, f.searchPath) {
		params, exact, ok := f.bind(candidate, n, args)
		if ok && exact >= best {
			fn, bound, best, tied = candidate, params, exact, exact == best
		}
	}
	switch {
	case fn == nil && call.IsBuiltin(call.Name.Name):
		return f.builtinFunction(call.Name.Name, args, n)
	case fn == nil || tied || fn.Kind != "f" && fn.Kind != "p":
		return untyped
	case fn.Name == "cascade_merge" && len(bound) == 1 && fn.Params[0].Variadic:
		return f.mergeCascades(bound[0], n.Location)
	}
	for i := range bound {
		if bound[i].value == nil {
			bound[i] = f.defaultOf(fn.Params[i], n.Location)
		}
	}
	var caller *Place
	if reach.HasHelperName(fn) { // a mistake in what a helper returns is a mistake in its arguments
		caller = &f.write(n.Location).Place
	}
	return f.run(fn, bound, f.searchPath, caller)
}

// bind returns the argument for each parameter of fn, with no value for one that is left to its default. It reports false if an
// argument has the wrong type. exact counts the arguments that have exactly their parameter's type, which decides between overloads.
func (f *frame) bind(fn *catalog.Function, n *ast.FuncCall, args []typed) (bound []typed, exact int, ok bool) {
	bound = make([]typed, len(fn.Params))
	params, _ := body.CallOf(n).Bind(fn)
	var items []typed // the arguments of a variadic parameter
	for position, arg := range args {
		i := params[position]
		switch {
		case i < 0:
		case fn.Params[i].Variadic && !n.FuncVariadic:
			if !mayPass(arg, fn.Params[i].Type.Innermost()) {
				return nil, 0, false
			}
			items = append(items, f.convert(arg, fn.Params[i].Type.Innermost()))
		case mayPass(arg, fn.Params[i].Type.Base()):
			bound[i] = arg
		default:
			return nil, 0, false
		}
	}
	if items != nil {
		last := len(fn.Params) - 1
		bound[last] = f.convert(f.array(items, n.Location), fn.Params[last].Type)
	}
	for i, p := range fn.Params {
		if bound[i].sqlType == p.Type.Base() {
			exact++
		}
	}
	return bound, exact, true
}

// mayPass reports whether PostgreSQL might convert an argument to a parameter's base type.
func mayPass(arg typed, to *catalog.Type) bool {
	from := arg.sqlType
	return from == nil || from == to || from.Kind == "p" || to.Kind == "p" || from.Category == to.Category && from.Category != "U"
}

// defaultOf describes the default of a parameter, as if the call had passed it.
func (f *frame) defaultOf(p catalog.Param, location int32) typed {
	text := p.Default()
	if f.defaults[text] == nil {
		f.defaults[text] = body.Parse(body.Definition{Language: "sql", Source: "SELECT " + text})
	}
	parsed := f.defaults[text]
	if parsed.Err != nil || body.Uncast(parsed.SQL[0].Expr()).GetAConst() == nil {
		return f.anyTyped(p.Type)
	}
	defer func(was *Place) { f.caller = was }(f.caller)
	f.caller = &f.write(location).Place
	return f.eval(nil, parsed.SQL[0].Expr())
}

// builtinFunction describes a call of one of PostgreSQL's own functions.
func (f *frame) builtinFunction(name string, args []typed, n *ast.FuncCall) typed {
	if slices.ContainsFunc(n.Args, func(arg *ast.Node) bool { return arg.GetNamedArgExpr() != nil }) {
		return untyped
	}
	if x, ok := f.jsonFunction(name, args, n); ok {
		return x
	}
	if oid, ok := resultTypes[name]; ok {
		return f.builtin(oid)
	}
	if len(args) == 0 || n.FuncVariadic {
		return untyped
	}
	first, last := args[0], args[len(args)-1]
	switch name {
	case "lower":
		return f.editText(first, func(text string, _ bool) (string, bool) { return strings.ToLower(text), true })
	case "upper":
		return f.editText(first, func(text string, _ bool) (string, bool) { return strings.ToUpper(text), true })
	case "regexp_replace":
		return f.removePrefix(args)
	case "concat":
		return f.concatTexts(args, n.Location)
	case "format":
		return f.format(args, n.Location)
	case "array_agg":
		return f.orNull(f.collected(first, n.Location))
	case "array_append":
		return f.collected(f.either(f.element(first), last), n.Location)
	case "array_remove":
		elem := f.element(first)
		if last.kinds != 0 {
			elem.value = f.afterTest(elem.value)
		}
		return f.orNull(f.collected(elem, n.Location))
	case "unnest":
		if len(args) == 1 {
			return f.element(first)
		}
	}
	return untyped
}
