package shape

import (
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
)

// helpers names the functions that `fraiseql sql` prints. A mistake in what they return is a mistake in their arguments.
var helpers = sync.OnceValue(func() (names []string) {
	for _, f := range (sqlscript.Script{SQL: sql.MutationResponse()}).Functions() {
		names = append(names, f.Name)
	}
	return names
})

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
	path := body.Names(n.Funcname)
	var fn *catalog.Function
	var bound []typed
	best, tied := -1, false
	for _, candidate := range reach.Overloads(f.catalog, f.searchPath, n) {
		params, exact, ok := f.bind(candidate, n, args)
		if ok && exact >= best {
			fn, bound, best, tied = candidate, params, exact, exact == best
		}
	}
	switch {
	case fn == nil && (len(path) == 1 || path[0] == "pg_catalog"):
		return f.builtinFunction(path[len(path)-1], args, n)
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
	if slices.Contains(helpers(), fn.Name) {
		caller = &f.write(n.Location).Place
	}
	return f.run(fn, bound, f.searchPath, caller)
}

// bind returns the argument for each parameter of fn, with no value for one that is left to its default. It reports false if the
// call cannot be one of fn. exact counts the arguments that have just their parameter's type, which decides between overloads.
func (f *frame) bind(fn *catalog.Function, n *ast.FuncCall, args []typed) (bound []typed, exact int, ok bool) {
	bound = make([]typed, len(fn.Params))
	last := len(fn.Params) - 1
	if last >= 0 && fn.Params[last].Variadic && !n.FuncVariadic && len(args) > last {
		var items []typed
		for _, arg := range args[last:] {
			if !mayPass(arg, fn.Params[last].Type.Innermost()) {
				return nil, 0, false
			}
			items = append(items, f.convert(arg, fn.Params[last].Type.Innermost()))
		}
		args = append(slices.Clone(args[:last]), f.convert(f.array(items, n.Location), fn.Params[last].Type))
	}
	for i, arg := range args {
		if named := n.Args[i].GetNamedArgExpr(); named != nil {
			i = slices.IndexFunc(fn.Params, func(p catalog.Param) bool { return p.Name == named.Name })
		}
		if i < 0 || i > last || !mayPass(arg, fn.Params[i].Type.Base()) {
			return nil, 0, false
		}
		bound[i] = arg
		if arg.sqlType == fn.Params[i].Type.Base() {
			exact++
		}
	}
	for i, p := range fn.Params {
		if bound[i].value == nil && !p.HasDefault {
			return nil, 0, false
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
