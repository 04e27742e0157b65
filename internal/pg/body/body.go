// Package body reads the bodies of functions in PL/pgSQL and SQL. Every analysis of what a function does starts from its model.
//
// [Read] returns a [Function]: its variables, and a tree of statements. Each piece of SQL in a statement is an [SQL], which has
// the parse tree that PostgreSQL's grammar gives it, and the variables that are in scope there:
//
//	fn := body.Read(f)
//	if fn.Err != nil {
//		return // nothing is known of what it does
//	}
//	for _, sql := range fn.SQL {
//		for call := range body.Find[*ast.FuncCall](sql.Tree) {
//			fmt.Println(sql.LineAt(call.Location), body.Names(call.Funcname))
//		}
//	}
//
// [Function.Statements] walks the statements, [Scope.Resolve] and [SQL.References] find the variables that names refer to, and
// [Variable.Assignments] lists what a variable is given. Lines count from 1 at the start of the body, as in PostgreSQL's messages.
//
// [SQL.Tables], [SQL.Calls], [SQL.Operators] and [SQL.Settings] list what SQL uses, and [Function.Runs] adds the SQL that the
// body has in strings. [Call.Overloads] and [ResolveType] look names up under a search path.
//
// The scanner and the SQL grammar are those of github.com/sqlc-dev/oliphant, a port of PostgreSQL's. The statements of PL/pgSQL
// are parsed here, because that library's own tree of them has no scopes, aliases, declared types or returned variables.
package body

import (
	"fmt"
	"iter"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Function is the model of one function's body. Its readers share it, and must not modify it or its parse trees.
type Function struct {
	// Catalog is the function in the catalog. It is nil for a body that was given to [Parse].
	Catalog *catalog.Function
	// Source is the body's text. For a body written with BEGIN ATOMIC or RETURN, it is what PostgreSQL prints.
	Source string
	// Err says why the body is unreadable, and is an [*Error]. If it is set, Block is empty and so are the lists below.
	Err error

	// Block is the outermost block. A function in SQL has one too, which holds its statements.
	Block *Block
	// Params has the variable that $1 refers to, then that of $2, and so on. In PL/pgSQL, OUT parameters have numbers too.
	Params []*Variable
	// Variables has every variable, including the parameters and those that PL/pgSQL declares itself.
	Variables []*Variable
	// SQL has every embedded statement and expression, in the order of the source.
	SQL []*SQL
	// Conflict is the body's #variable_conflict option: "error", "use_variable", "use_column", or "" if it has none.
	// It is "use_column" for a function in SQL, where a column hides a parameter.
	Conflict string

	runs *Runs
}

// Error is the reason that a body is unreadable.
type Error struct {
	Line    int // 0 if it concerns the whole body
	Message string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Message
	}
	return fmt.Sprintf("line %d: %s", e.Line, e.Message)
}

// Definition is what [Parse] needs to know of a function.
type Definition struct {
	Name     string // without its schema
	Language string
	Source   string
	Params   []catalog.DeclaredParam // their types may be nil
	Returns  string                  // the name of a result type in pg_catalog; "trigger" and "event_trigger" bring variables
}

// Read returns the model of a function's body, and parses it on the first call. It never returns nil: see [Function.Err].
// For a body written with BEGIN ATOMIC or RETURN, the first call takes a round trip and locks the tables that the body names.
func Read(f *catalog.Function) *Function {
	stored := f.Body()
	if fn, ok := stored.Model.(*Function); ok {
		return fn
	}
	definition := Definition{Name: f.Name, Language: f.Language, Source: stored.Source, Params: f.Declared, Returns: f.Returns.Builtin()}
	if stored.Tree != nil {
		definition.Source = f.PrintedBody()
	}
	if f.IsBuiltin() {
		definition.Language = "internal" // the catalog does not read the bodies of PostgreSQL's own functions
	}
	fn := parse(definition, f)
	stored.Model = fn
	return fn
}

// Parse is [Read] for a body that comes with no catalog, such as that of a DO statement. Its declared variables have no Type.
func Parse(definition Definition) *Function { return parse(definition, nil) }

// Statements returns all statements at any depth, starting with the outermost block. A statement comes before those in it.
func (fn *Function) Statements() iter.Seq[Statement] { return Walk(fn.Block) }

// Dynamic returns the queries whose text the function computes when it runs.
func (fn *Function) Dynamic() []*Query {
	var found []*Query
	for statement := range fn.Statements() {
		if q := QueryOf(statement); q != nil && q.Dynamic != nil {
			found = append(found, q)
		}
	}
	return found
}
