package body

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"
)

// Duration says how long the new value of a setting lasts.
type Duration int

// The durations of a [SettingUse].
const (
	NotSet          Duration = iota // the setting is only read
	ForTransaction                  // SET LOCAL, or set_config(..., true)
	ForSession                      // SET, RESET, or set_config(..., false)
	UnknownDuration                 // set_config with a computed last argument
)

// SettingUse is one place where SQL reads or sets a setting. The role is the setting "role".
type SettingUse struct {
	Name     Known // in lower case; RESET ALL has a computed name
	Duration Duration
	IsReset  bool  // it is RESET, or sets the value DEFAULT or NULL
	Value    Known // what it is set to
	// Saved is the variable that the value is taken from, if each assignment gives that variable the current value of the setting.
	Saved *Variable
	SQL   *SQL
	Line  int
}

// Settings returns the uses of SET, RESET, SHOW, set_config and current_setting in the SQL.
func (s *SQL) Settings() []SettingUse {
	if set := s.Tree.GetVariableSetStmt(); set != nil && set.Kind != ast.VariableSetKind_VAR_SET_MULTI {
		return []SettingUse{s.setCommand(set)}
	}
	if show := s.Tree.GetVariableShowStmt(); show != nil {
		return []SettingUse{{Name: known(strings.ToLower(show.Name)), SQL: s, Line: s.LineAt(0)}}
	}
	var uses []SettingUse
	for call := range Find[*ast.FuncCall](s.Tree) {
		function := NameOf(call.Funcname)
		if !function.IsBuiltin("current_setting", "set_config") || len(call.Args) == 0 {
			continue
		}
		use := SettingUse{Name: s.SettingName(call.Args[0]), SQL: s, Line: s.LineAt(call.Location)}
		if function.Name == "set_config" && len(call.Args) == 3 {
			value := call.Args[1]
			use.Duration, use.Value, use.IsReset = duration(call.Args[2]), known(s.textOf(value)), Uncast(value).GetAConst().GetIsnull()
			if v := s.wholeVariable(firstChoice(value)); v != nil && v.Saves(use.Name.Text) {
				use.Saved = v
			}
		}
		uses = append(uses, use)
	}
	return uses
}

// SettingName returns the name that the first argument of current_setting or set_config computes, in lower case.
func (s *SQL) SettingName(argument *ast.Node) Known {
	b := newTextBuilder()
	b.exact = true
	return known(strings.ToLower(b.text(s, argument)))
}

func (s *SQL) setCommand(set *ast.VariableSetStmt) SettingUse {
	use := SettingUse{Name: known(strings.ToLower(set.Name)), Duration: ForSession, Value: Known{Computed: true}, SQL: s, Line: s.LineAt(0)}
	if set.IsLocal {
		use.Duration = ForTransaction
	}
	use.Name.Computed = use.Name.Computed || set.Kind == ast.VariableSetKind_VAR_RESET_ALL
	use.IsReset = set.Kind != ast.VariableSetKind_VAR_SET_VALUE && set.Kind != ast.VariableSetKind_VAR_SET_CURRENT
	if len(set.Args) == 1 && set.Args[0].GetAConst().GetSval() != nil {
		use.Value = known(s.textOf(set.Args[0]))
	}
	if s.Within != nil && use.Value.Computed { // as in EXECUTE format('SET LOCAL ROLE %I', saved)
		use.Saved = s.Within.savedIn(s.Within.Tree, use.Name.Text)
	}
	return use
}

// duration reads the last argument of set_config.
func duration(isLocal *ast.Node) Duration {
	boolean := Uncast(isLocal).GetAConst().GetBoolval()
	text, _ := StringConstant(isLocal)
	switch {
	case boolean.GetBoolval() || slices.Contains([]string{"true", "t", "on"}, strings.ToLower(text)):
		return ForTransaction
	case boolean != nil || slices.Contains([]string{"false", "f", "off"}, strings.ToLower(text)):
		return ForSession
	}
	return UnknownDuration
}

// savedIn returns a variable in an expression that holds an earlier value of a setting, or nil.
func (s *SQL) savedIn(expr *ast.Node, setting string) *Variable {
	for node := range Find[*ast.Node](expr) {
		if v := s.wholeVariable(node); v != nil && v.Saves(setting) {
			return v
		}
	}
	return nil
}

// Saves reports whether every assignment gives the variable the current value of a setting, which may be the role.
func (v *Variable) Saves(setting string) bool {
	return v.Kind == Declared && v.Assignments != nil && !slices.ContainsFunc(v.Assignments, func(a Assignment) bool {
		expr := firstChoice(a.Expr())
		call := expr.GetFuncCall()
		if NameOf(call.GetFuncname()).IsBuiltin("current_setting") && len(call.Args) > 0 {
			return a.Value.SettingName(call.Args[0]) != Known{Text: setting}
		}
		return setting != "role" || !IsCurrentRole(expr.GetSqlvalueFunction())
	})
}

// firstChoice returns an expression without its casts, or the first argument of a COALESCE.
func firstChoice(expr *ast.Node) *ast.Node {
	if coalesce := Uncast(expr).GetCoalesceExpr(); coalesce != nil {
		return Uncast(coalesce.Args[0])
	}
	return Uncast(expr)
}

// IsCurrentRole reports whether a keyword, which may be nil, is CURRENT_USER or a synonym.
func IsCurrentRole(keyword *ast.SQLValueFunction) bool {
	return keyword.GetOp() >= ast.SQLValueFunctionOp_SVFOP_CURRENT_ROLE && keyword.GetOp() <= ast.SQLValueFunctionOp_SVFOP_USER
}

// IsClock reports whether a keyword is CURRENT_TIMESTAMP or the like.
func IsClock(keyword *ast.SQLValueFunction) bool {
	return keyword.Op < ast.SQLValueFunctionOp_SVFOP_CURRENT_ROLE
}
