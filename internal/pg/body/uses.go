package body

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file finds the tables, functions and operators that SQL names.

// Name is the name of a table, a function or an operator.
type Name struct {
	Schema string // "" if none is written
	Name   string
}

// NameOf returns a dotted name of a parse tree, such as the Funcname of a FuncCall.
func NameOf(parts []*ast.Node) Name { return joinName(Names(parts)) }

// joinName returns the name that the last two of some parts make.
func joinName(parts []string) Name {
	var name Name
	for _, part := range parts {
		name = Name{name.Name, part}
	}
	return name
}

// TableUse is one place where SQL reads or writes a table or a view.
type TableUse struct {
	Name
	Writes catalog.Events
	// Reads is set if values from its rows can reach the statement's result: it is in a FROM clause, or it is the target of an
	// UPDATE, a DELETE, a MERGE or an ON CONFLICT DO UPDATE that has RETURNING.
	Reads    bool
	Location int32
}

// Tables returns the tables and views that the SQL reads or writes. It leaves out the queries of WITH clauses, and the tables
// that are only created, altered or locked.
func (s *SQL) Tables() []TableUse {
	var finder tableFinder
	finder.search(s.Tree, nil)
	return finder
}

type tableFinder []TableUse

// search adds the tables in a part of a tree, in which the names of some WITH queries are visible.
func (f *tableFinder) search(root any, queries []string) {
	Inspect(root, func(node any) bool {
		if statement, ok := node.(interface{ GetWithClause() *ast.WithClause }); ok && node != root && statement.GetWithClause() != nil {
			f.search(node, f.searchWith(statement.GetWithClause(), queries))
			return false
		}
		switch n := node.(type) {
		case *ast.Node:
			if table := n.GetRangeVar(); table != nil && (table.Schemaname != "" || !slices.Contains(queries, table.Relname)) {
				f.add(table, 0, true)
			}
		case *ast.InsertStmt:
			if n.OnConflictClause.GetAction() == ast.OnConflictAction_ONCONFLICT_UPDATE {
				f.add(n.Relation, catalog.OnInsert|catalog.OnUpdate, n.ReturningClause != nil)
			} else {
				f.add(n.Relation, catalog.OnInsert, false)
			}
		case *ast.UpdateStmt:
			f.add(n.Relation, catalog.OnUpdate, n.ReturningClause != nil)
		case *ast.DeleteStmt:
			f.add(n.Relation, catalog.OnDelete, n.ReturningClause != nil)
		case *ast.MergeStmt:
			var events catalog.Events
			for _, clause := range n.MergeWhenClauses {
				events |= mergeEvents[clause.GetMergeWhenClause().GetCommandType()]
			}
			f.add(n.Relation, events, n.ReturningClause != nil)
		case *ast.CopyStmt:
			if n.IsFrom {
				f.add(n.Relation, catalog.OnInsert, false)
			} else if n.Relation != nil {
				f.add(n.Relation, 0, true)
			}
		case *ast.TruncateStmt:
			for _, table := range n.Relations {
				f.add(table.GetRangeVar(), catalog.OnTruncate, false)
			}
			return false
		case *ast.WithClause, *ast.LockingClause, *ast.LockStmt, *ast.GrantStmt, *ast.CreateStmt, *ast.ConstraintsSetStmt:
			return false
		}
		return true
	})
}

var mergeEvents = map[ast.CmdType]catalog.Events{
	ast.CmdType_CMD_INSERT: catalog.OnInsert, ast.CmdType_CMD_UPDATE: catalog.OnUpdate, ast.CmdType_CMD_DELETE: catalog.OnDelete,
}

// searchWith adds the tables of a WITH clause, and returns the queries that are visible after it. Without RECURSIVE, a query
// sees only those before it, so its own name in it is that of a table.
func (f *tableFinder) searchWith(with *ast.WithClause, outer []string) []string {
	all := slices.Clone(outer)
	for _, query := range with.Ctes {
		all = append(all, query.GetCommonTableExpr().GetCtename())
	}
	for i, query := range with.Ctes {
		if with.Recursive {
			f.search(query, all)
		} else {
			f.search(query, all[:len(outer)+i])
		}
	}
	return all
}

func (f *tableFinder) add(table *ast.RangeVar, writes catalog.Events, reads bool) {
	*f = append(*f, TableUse{Name{table.GetSchemaname(), table.GetRelname()}, writes, reads, table.GetLocation()})
}

// Call is one place where SQL calls a function or a procedure, or may do so.
type Call struct {
	Name
	Arguments int
	// Node is nil if the call is not certain. That is so for a field, and for a keyword such as json_value, which can name a
	// function of the user's before PostgreSQL 17.
	Node *ast.FuncCall
	// IsField is set for r.f, which PostgreSQL takes for f(r) if r has no field f.
	IsField bool
}

// CallOf returns the call that a node of a parse tree makes.
func CallOf(node *ast.FuncCall) Call {
	call := Call{Name: NameOf(node.Funcname), Arguments: len(node.Args), Node: node}
	if node.AggWithinGroup {
		call.Arguments += len(node.AggOrder)
	}
	return call
}

// Bind matches the call's arguments with a function's parameters: see [catalog.Function.Bind].
func (c Call) Bind(f *catalog.Function) (params []int, ok bool) {
	names := make([]string, c.Arguments)
	for i, argument := range c.Node.GetArgs() {
		names[i] = argument.GetNamedArgExpr().GetName()
	}
	return f.Bind(names)
}

// Candidates returns the functions on a search path that accept the number and the names of the call's arguments. It leaves out
// PostgreSQL's own.
func (c Call) Candidates(cat *catalog.Catalog, path []string) []*catalog.Function {
	return slices.DeleteFunc(cat.ResolveFunctions(path, c.Schema, c.Name.Name), func(f *catalog.Function) bool {
		_, accepts := c.Bind(f)
		return !accepts || c.IsField && !isComputedField(f)
	})
}

// Overloads returns the candidates that are not hidden by another. Only the types of the arguments can decide between them.
func (c Call) Overloads(cat *catalog.Catalog, path []string) []*catalog.Function {
	return catalog.WithoutHidden(c.Candidates(cat, path))
}

// isComputedField reports whether row.name can be a call of a function, which takes a row that has no column of that name.
func isComputedField(f *catalog.Function) bool {
	if len(f.Params) == 0 {
		return false
	}
	columns := f.Params[0].Type.Base().Columns()
	return columns != nil && catalog.FindColumn(columns, f.Name) == nil
}

// Calls returns the calls in the SQL.
func (s *SQL) Calls() []Call {
	var calls []Call
	addFields := func(fields []*ast.Node) {
		for _, field := range fields {
			if field.GetString_() != nil {
				calls = append(calls, Call{Name: Name{Name: field.GetString_().Sval}, Arguments: 1, IsField: true})
			}
		}
	}
	Inspect(s.Tree, func(node any) bool {
		switch n := node.(type) {
		case *ast.FuncCall:
			calls = append(calls, CallOf(n))
		case *ast.ColumnRef:
			addFields(n.Fields[1:])
		case *ast.A_Indirection:
			addFields(n.Indirection)
		}
		return true
	})
	for i, t := range s.tokens[:len(s.tokens)-1] {
		if t.kind != ast.Token_IDENT && strings.HasPrefix(t.word, "json") && s.tokens[i+1].word == "(" {
			calls = append(calls, Call{Name: Name{Name: t.word}, Arguments: countArguments(s.tokens[i+1:])})
		}
	}
	return calls
}

// countArguments counts the items of the list in the parenthesis that some tokens start with.
func countArguments(tokens []token) int {
	count, depth := 0, 0
	for i, t := range tokens {
		depth += nesting(t)
		if depth == 0 {
			break
		}
		if i == 1 || depth == 1 && t.word == "," {
			count++
		}
	}
	return count
}

// Operators returns the names of the operators that the SQL uses, including those behind IN, BETWEEN, CASE and JOIN ... USING.
func (s *SQL) Operators() []string {
	var names []string
	if c, ok := s.Statement.(*Conditional); ok && c.Subject == s {
		names = append(names, "=")
	}
	Inspect(s.Tree, func(node any) bool {
		switch n := node.(type) {
		case *ast.A_Expr:
			if name := NameOf(n.Name).Name; strings.Contains(name, "BETWEEN") {
				names = append(names, "<", "<=", ">", ">=")
			} else {
				names = append(names, name)
			}
		case *ast.SubLink:
			if n.OperName != nil {
				names = append(names, NameOf(n.OperName).Name)
			} else if n.Testexpr != nil {
				names = append(names, "=")
			}
		case *ast.SortBy:
			if n.UseOp != nil {
				names = append(names, NameOf(n.UseOp).Name)
			}
		case *ast.CaseExpr:
			if n.Arg != nil {
				names = append(names, "=")
			}
		case *ast.JoinExpr:
			if n.IsNatural || n.UsingClause != nil {
				names = append(names, "=")
			}
		}
		return true
	})
	slices.Sort(names)
	return slices.Compact(names)
}

// MayMean reports whether n can refer to an object of that name, under some search path.
func (n Name) MayMean(o *catalog.Object) bool { return n.Schema == "" || n.Schema == o.Schema }

// IsBuiltin reports whether n is one of some names, and has either no schema or the schema pg_catalog.
func (n Name) IsBuiltin(names ...string) bool {
	return (n.Schema == "" || n.Schema == "pg_catalog") && slices.Contains(names, n.Name)
}
