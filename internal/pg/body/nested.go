package body

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// This file reads the SQL that a body has in strings: for EXECUTE, in DO, and for functions such as query_to_xml.

// Where a text is computed, these stand for the parts that are not known. Each is valid in an identifier and in a string.
const (
	unknownValue = "\uE000" // inside the quotes that %L or quote_literal adds, so it cannot change the statement
	unknownText  = "\uE001" // anything else
)

// Runs is all the SQL that a function runs.
type Runs struct {
	// SQL has each item of [Function.SQL], followed by any SQL that the item runs from a string. If part of such a string is
	// computed, a name in it may be incomplete: see [Name.IsComputed].
	SQL []*SQL
	// Built has the items of [Function.SQL] that run a string which is not wholly known. They could do anything.
	Built []*SQL
}

// Runs returns all the SQL that the function runs, as far as it is written out. It follows constants through variables, ||,
// concat and format.
func (fn *Function) Runs() *Runs {
	if fn.runs == nil {
		fn.runs = new(Runs)
		fn.runs.add(fn, nil, 0)
	}
	return fn.runs
}

// add adds the SQL of a body. If the body was found in a string, within is the SQL that contains that string.
func (r *Runs) add(fn *Function, within *SQL, depth int) {
	const maxDepth = 4
	for _, s := range fn.SQL {
		s.Within = within
		r.SQL = append(r.SQL, s)
		language, texts := s.nestedTexts()
		for _, text := range texts {
			if within != nil { // what was a quoted value in the outer text is now the text itself
				text = strings.ReplaceAll(text, unknownValue, unknownText)
			}
			nested, whole := parseNested(language, text, fn)
			if (!whole || depth == maxDepth) && !slices.Contains(r.Built, s.InBody()) {
				r.Built = append(r.Built, s.InBody())
			}
			if depth < maxDepth {
				r.add(nested, s.InBody(), depth+1)
			}
		}
	}
}

// InBody returns the SQL itself, or for SQL in a string, the SQL of the body that has the string.
func (s *SQL) InBody() *SQL {
	if s.Within != nil {
		return s.Within
	}
	return s
}

// nestedTexts returns the texts that the SQL may have PostgreSQL run.
func (s *SQL) nestedTexts() (language string, texts []string) {
	if q := QueryOf(s.Statement); q != nil && q.Dynamic == s {
		return "sql", s.possibleTexts(s.Expr())
	}
	language = "plpgsql"
	for _, option := range s.Tree.GetDoStmt().GetArgs() {
		value := option.GetDefElem().GetArg().GetString_().GetSval()
		if option.GetDefElem().GetDefname() == "as" {
			texts = append(texts, value)
		} else {
			language = value
		}
	}
	if texts != nil {
		return language, texts
	}
	for call := range Find[*ast.FuncCall](s.Tree) {
		if NameOf(call.Funcname).IsBuiltin("query_to_xml", "query_to_xml_and_xmlschema", "ts_stat") && len(call.Args) > 0 {
			texts = append(texts, s.possibleTexts(call.Args[0])...)
		}
	}
	return "sql", texts
}

// parseNested parses a text, and reports whether all of it is known. If the unknown parts make it invalid, it parses the text
// without them, or else up to one of them.
func parseNested(language, text string, outer *Function) (fn *Function, whole bool) {
	try := func(text string) *Function { return parse(Definition{Language: language, Source: text}, outer.Catalog) }
	fn = try(text)
	if !strings.Contains(text, unknownText) {
		return fn, fn.Err == nil
	}
	if fn.Err != nil {
		fn = try(strings.ReplaceAll(text, unknownText, " "))
	}
	for tries := 0; fn.Err != nil && tries < 10 && strings.Contains(text, unknownText); tries++ {
		text = text[:strings.LastIndex(text, unknownText)]
		fn = try(text)
	}
	return fn, false
}

// possibleTexts returns the text that an expression computes. For a variable, it returns one for each assignment.
func (s *SQL) possibleTexts(expr *ast.Node) []string {
	v := s.wholeVariable(expr)
	if v == nil || len(v.Assignments) == 0 {
		return []string{s.textOf(expr)}
	}
	var texts []string
	if v.Kind != Declared {
		texts = append(texts, unknownText)
	}
	for _, a := range v.Assignments {
		texts = append(texts, newTextBuilder().assigned(a))
	}
	return texts
}

// wholeVariable returns the variable that an expression certainly consists of, or nil.
func (s *SQL) wholeVariable(expr *ast.Node) *Variable {
	if v, fields := s.CertainVariable(Uncast(expr)); len(fields) == 0 {
		return v
	}
	return nil
}

// textOf returns the text that an expression computes, with marks for the parts that are not known.
func (s *SQL) textOf(expr *ast.Node) string { return newTextBuilder().text(s, expr) }

// A textBuilder limits how many variables are followed for one text, since they can refer to each other.
type textBuilder struct {
	variablesLeft int
	exact         bool // a value is unknown if it passes through a type that could change it
	inCall        bool // it is in an argument of concat or the like, which takes a variable that is still null for an empty text
}

var textFunctions = []string{"concat", "format", "quote_ident", "quote_literal", "quote_nullable"}

func newTextBuilder() *textBuilder { return &textBuilder{variablesLeft: 32} }

func (b *textBuilder) assigned(a Assignment) string {
	if !a.IsWhole() || a.Expr() == nil || a.Value.Tree.GetSelectStmt() == nil || a.Value.Tree.GetSelectStmt().FromClause != nil {
		return unknownText
	}
	return b.text(a.Value, a.Expr())
}

func (b *textBuilder) text(s *SQL, expr *ast.Node) string {
	if b.exact && UncastText(expr) != Uncast(expr) {
		return unknownText
	}
	if constant, ok := StringConstant(expr); ok {
		return constant
	}
	if v := s.wholeVariable(expr); v != nil && v.Kind == Declared && len(v.Assignments) == 1 && b.variablesLeft > 0 {
		if b.exact && (!IsText(v.TypeText) || b.inCall && v.Default == nil) {
			return unknownText
		}
		b.variablesLeft--
		return b.assigned(v.Assignments[0])
	}
	if operation := Uncast(expr).GetAExpr(); NameOf(operation.GetName()).IsBuiltin("||") {
		return b.text(s, operation.Lexpr) + b.text(s, operation.Rexpr)
	}
	call := Uncast(expr).GetFuncCall()
	name := NameOf(call.GetFuncname())
	if !name.IsBuiltin(textFunctions...) || len(call.Args) == 0 || call.FuncVariadic {
		return unknownText
	}
	defer func(outer bool) { b.inCall = outer }(b.inCall)
	b.inCall = true
	var arguments []string
	for _, argument := range call.Args {
		arguments = append(arguments, b.text(s, argument))
	}
	switch name.Name {
	case "concat":
		return strings.Join(arguments, "")
	case "format":
		return format(arguments[0], arguments[1:])
	case "quote_ident":
		return format("%I", arguments)
	}
	return format("%L", arguments)
}

// format does what PostgreSQL's function of that name does. The result is unknown if the pattern is invalid or has a width.
func format(pattern string, arguments []string) string {
	if len(pattern) > maxSource {
		return unknownText
	}
	parsed := ParseFormat(pattern)
	if parsed.Invalid != "" || slices.ContainsFunc(parsed.Specifiers, func(s Specifier) bool { return s.Padded }) {
		return unknownText
	}
	var text strings.Builder
	for _, s := range parsed.Specifiers {
		text.WriteString(s.Before)
		switch {
		case s.Argument >= len(arguments) || text.Len() > maxSource:
			text.WriteString(unknownText)
		case s.Type == "I":
			text.WriteString(quote.Identifier(arguments[s.Argument]))
		case s.Type == "L":
			text.WriteString(quote.Literal(strings.ReplaceAll(arguments[s.Argument], unknownText, unknownValue)))
		default:
			text.WriteString(arguments[s.Argument])
		}
	}
	return text.String() + parsed.End
}

// Known is a string that may be partly computed.
type Known struct {
	Text     string // as much of its start as is written out
	Computed bool
}

// known cuts a text at its first unknown part.
func known(text string) Known {
	if i := strings.IndexAny(text, unknownText+unknownValue); i >= 0 {
		return Known{text[:i], true}
	}
	return Known{Text: text}
}

// MayBe reports whether the string can have a value.
func (k Known) MayBe(value string) bool {
	return k.Text == value || k.Computed && strings.HasPrefix(value, k.Text)
}

// IsComputed reports whether a name in SQL that [Function.Runs] has found in a string is only partly written out.
func (n Name) IsComputed() bool { return known(n.Schema + n.Name).Computed }
