package setting

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// A scan reads one statement or expression, from the outside in. In the comments, C is an expression whose value is all claims.
// When the scan meets a use that it understands, such as C ->> 'org', it marks C as followed. If it reaches a C that is not marked,
// then the claims are used in some other way.
type scan struct {
	*tracker
	function string // in lower case; "" unless the SQL is in a function's body
	returns  string // the function's result type
	fn       *body.Function
	sql      *body.SQL
	followed map[*ast.Node]bool
}

// followResult follows the claims where the SQL returns them, or assigns them to a variable. An OUT parameter would pass them to
// the caller in a way that is not followed.
func (s scan) followResult() {
	exec, _ := s.sql.Statement.(*body.Exec)
	result, _ := s.sql.Statement.(*body.Return)
	isResult := exec != nil && exec.IsResult || result != nil && result.Value == s.sql
	if isResult && s.function != "" && holdsClaims(s.returns) && s.follow(s.sql.Expr()) && !s.returnsAll[s.function] {
		s.returnsAll[s.function], s.changed = true, true
	}
	for _, v := range s.fn.Variables {
		for _, a := range v.Assignments {
			if a.Value != s.sql || a.Statement != s.sql.Statement || v.Kind != body.Declared || !a.IsWhole() || !holdsClaims(v.TypeText) {
				continue
			}
			value := a.Expr()
			if a.Column == body.WholeRow {
				value = s.sql.Expr()
			}
			if s.follow(value) && !s.variables[v] {
				s.variables[v], s.changed = true, true
			}
		}
	}
}

// holdsClaims reports whether a type, as it is declared, takes the claims without looking at them. A domain's constraint could read any.
func holdsClaims(typeText string) bool {
	return body.IsText(typeText) || slices.Contains([]string{"json", "jsonb", "record"}, strings.TrimPrefix(strings.ToLower(typeText), "pg_catalog."))
}

// follow reports whether the value of an expression may be all claims, and marks where they come from.
func (s scan) follow(expr *ast.Node) (found bool) {
	switch n := body.Unwrap(expr).(type) {
	case *ast.TypeCast:
		return n.TypeName.Typmods == nil && holdsClaims(strings.Join(body.Names(n.TypeName.Names), ".")) && s.follow(n.Arg)
	case *ast.A_Expr:
		return n.Kind == ast.A_Expr_Kind_AEXPR_NULLIF && isEmptyText(n.Rexpr) && s.follow(n.Lexpr)
	case *ast.CoalesceExpr:
		for _, arg := range n.Args {
			found = s.follow(arg) || found
		}
		return found
	case *ast.SubLink: // (SELECT C)
		query := n.Subselect.GetSelectStmt()
		columns := query.GetTargetList()
		isPlain := n.SubLinkType == ast.SubLinkType_EXPR_SUBLINK && len(columns) == 1 && query.FromClause == nil
		return isPlain && s.follow(columns[0].GetResTarget().GetVal())
	}
	found = s.isAllClaims(expr)
	if found {
		s.followed[expr] = true
	}
	return found
}

// isAllClaims reports whether an expression is a call that returns all claims, or a variable that holds them.
func (s scan) isAllClaims(expr *ast.Node) bool {
	call := expr.GetFuncCall()
	name := body.NameOf(call.GetFuncname())
	switch {
	case name.IsBuiltin("current_setting") && len(call.Args) > 0:
		return s.sql.SettingName(call.Args[0]) == body.Known{Text: AllClaims}
	case call != nil:
		return s.returnsAll[strings.ToLower(name.Name)]
	}
	v, _ := s.sql.Variable(expr)
	return s.variables[v]
}

func (s scan) visit(node any) bool {
	switch n := node.(type) {
	case *ast.Node:
		// Any string may be run as SQL, or be used as a setting's name.
		s.Any = s.Any || !s.followed[n] && (s.isAllClaims(n) || s.mentionsClaims(n.GetAConst().GetSval().GetSval()))
		if json, keys := body.JSONPath(n); keys != nil && s.follow(json) { // C ->> 'org', or C #>> '{org,id}'
			s.recordName(keys[0])
		}
	case *ast.DoStmt, *ast.CreateFunctionStmt, *ast.VariableShowStmt: // these have strings and names that are not constants
		s.Any = s.Any || s.mentionsClaims(s.sql.Text)
	case *ast.CreateTrigStmt:
		s.Any = s.Any || slices.ContainsFunc(body.Names(n.Args), s.mentionsClaims)
	case *ast.A_Expr:
		s.visitOperator(n)
	case *ast.A_Indirection: // C['org']
		if index := n.Indirection[0].GetAIndices(); index != nil && s.follow(n.Arg) {
			s.recordName(index.Uidx)
		}
		s.Any = s.Any || slices.ContainsFunc(body.Names(n.Indirection), s.isAccessor) // (x).f can call f(x)
	case *ast.NullTest: // C IS NULL reads no claim
		s.follow(n.Arg)
	case *ast.ColumnRef: // r.f can call f(r)
		s.Any = s.Any || len(n.Fields) > 1 && s.isAccessor(body.NameOf(n.Fields).Name)
	case *ast.FuncCall:
		s.visitCall(n)
	}
	return true
}

func (s scan) visitOperator(n *ast.A_Expr) {
	if n.Kind != ast.A_Expr_Kind_AEXPR_OP {
		return
	}
	switch body.NameOf(n.Name).Name {
	case "?": // C ? 'org'
		if s.follow(n.Lexpr) {
			s.recordName(n.Rexpr)
		}
	case "=", "<>": // C = '' reads no claim
		if isEmptyText(n.Rexpr) {
			s.follow(n.Lexpr)
		}
	}
}

func isEmptyText(expr *ast.Node) bool {
	text, ok := body.StringConstant(expr)
	return ok && text == ""
}

func (s scan) visitCall(call *ast.FuncCall) {
	name := body.NameOf(call.Funcname)
	if len(call.Args) > 0 && name.IsBuiltin("current_setting", "set_config") {
		s.visitSettingName(call.Args[0], name.Name == "current_setting")
	}
	for _, param := range s.nameParams[strings.ToLower(name.Name)] {
		if param < len(call.Args) {
			s.recordName(call.Args[param])
		} else {
			s.Any = true
		}
	}
}

// visitSettingName reads the first argument of current_setting or set_config.
func (s scan) visitSettingName(argument *ast.Node, isRead bool) {
	start, concatenation := body.UncastText(argument), body.UncastText(argument).GetAExpr()
	if concatenation != nil {
		start = body.Uncast(concatenation.Lexpr)
	}
	if start.GetAConst() != nil {
		s.followed[start] = true
	}
	name := s.sql.SettingName(argument)
	claim, isClaim := strings.CutPrefix(name.Text, ClaimPrefix)
	prefix, _ := body.StringConstant(start)
	switch {
	case !isRead:
	case !name.Computed && isClaim:
		s.Named[claim] = true
	case !name.Computed: // all claims, or some other setting
	case name.Text == ClaimPrefix && strings.EqualFold(prefix, ClaimPrefix): // 'jwt.claims.' || name
		s.recordName(concatenation.GetRexpr())
	case isClaim || name.MayBe(ClaimPrefix) || name.MayBe(AllClaims):
		s.Any = true
	}
}

// recordName records an expression that gives the name of a claim. A constant names the claim, a text parameter that is never
// assigned or hidden makes the function an accessor, and anything else sets Any.
func (s scan) recordName(expr *ast.Node) {
	expr = body.UncastText(expr)
	if claim := expr.GetAConst().GetSval(); claim != nil {
		s.Named[strings.ToLower(claim.Sval)] = true
		return
	}
	v, fields := s.sql.CertainVariable(expr)
	param := slices.Index(slices.DeleteFunc(slices.Clone(s.fn.Params), func(p *body.Variable) bool { return !p.In }), v)
	switch {
	case param < 0 || len(fields) > 0 || v.Assignments != nil || v.Type != nil && !body.IsText(v.Type.Builtin()):
		s.Any = true
	case !slices.Contains(s.nameParams[s.function], param):
		s.nameParams[s.function] = append(s.nameParams[s.function], param)
		s.changed = true
	}
}
