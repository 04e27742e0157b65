package fault

import (
	"context"
	"regexp"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// This file finds the arguments that PostgreSQL looks at only as it runs, and that are wrong whatever the data is.

// checkArguments checks the calls of PostgreSQL's functions that take any number of arguments.
func (w *walker) checkArguments(sql *body.SQL) {
	for _, call := range w.run.Uses[sql].Calls {
		if call.Overloads != nil || call.FuncVariadic || len(call.Args) == 0 {
			continue
		}
		name, line := body.NameOf(call.Funcname), sql.LineAt(call.Location)
		pattern, isConstant := body.StringConstant(call.Args[0])
		switch {
		case name.IsBuiltin("json_build_object", "jsonb_build_object") && len(call.Args)%2 == 1:
			w.fail(line, diag.BadStatement, pgerrcode.InvalidParameterValue, "%s is given %s, and needs an even number", name.Name, count(len(call.Args), "argument")).
				Fix = "give each key a value"
		case name.IsBuiltin("format") && isConstant:
			w.checkFormat(line, pattern, len(call.Args)-1)
		}
	}
}

// specifier matches %[position$][flags][width]type, and captures the position, a width that is an argument, its position, and the type.
var specifier = regexp.MustCompile(`(?s)%%|%(?:(\d+)\$)?-*(?:(\*)(?:(\d+)\$)?|\d*)(.?)`)

func (w *walker) checkFormat(line int, pattern string, arguments int) {
	last, needed := 0, 0
	take := func(position string) {
		last++
		if position != "" {
			last, _ = strconv.Atoi(position)
		}
		needed = max(needed, last)
	}
	for _, m := range specifier.FindAllStringSubmatch(pattern, -1) {
		if m[0] == "%%" {
			continue
		}
		if !strings.ContainsAny(m[4], "sIL") {
			w.fail(line, diag.BadStatement, pgerrcode.InvalidParameterValue, "format has no specifier %q", m[0]).
				Fix = "write %s for a value of any type, and %% for a percent sign"
			return
		}
		if m[2] != "" {
			take(m[3])
		}
		take(m[1])
	}
	if needed > arguments {
		w.fail(line, diag.BadStatement, pgerrcode.InvalidParameterValue, "the pattern of format needs %s, and is given %d", count(needed, "value"), arguments).
			Fix = "give a value for each specifier"
	}
}

var sqlstate = regexp.MustCompile(`^[0-9A-Z]{5}$`)

// checkErrcode reports a constant for ERRCODE that is neither an SQLSTATE nor the name of one.
func (w *walker) checkErrcode(sql *body.SQL) {
	text, isConstant := body.StringConstant(sql.Expr())
	if isConstant && !sqlstate.MatchString(text) && w.lacksCondition(text) {
		w.fail(sql.Line, diag.BadStatement, pgerrcode.UndefinedObject, "the ERRCODE %s is not a condition that PostgreSQL knows", quote.Literal(text)).
			Fix = "use five digits or capital letters, such as 'P0001', or a name such as 'check_violation'"
	}
}

// conditionLookup returns a function that reports whether PL/pgSQL has no condition of a name. No catalog lists them, so it has
// PostgreSQL compile a block that names the condition and does nothing. That takes round trips, once for each name.
func conditionLookup(ctx context.Context, cat *catalog.Catalog) func(name string) bool {
	lacks := map[string]bool{}
	return func(name string) bool {
		if _, known := lacks[name]; !known {
			// A lost connection fails the next statement too, and is reported there.
			_, refusal, _ := cat.Try(ctx, cat.Role, "DO "+quote.Literal("BEGIN RETURN; RAISE "+quote.Identifier(name)+"; END"))
			lacks[name] = refusal != nil && refusal.Routine == "plpgsql_recognize_err_condition"
		}
		return lacks[name]
	}
}
