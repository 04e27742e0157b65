// Package sqlgen writes SQL. It is pure: it holds no connection.
//
// Names in the SQL come from the artifact. What comes from a request, be it a value or an alias, is never written into
// it: values travel as parameters in text form, each cast to the type that the compiler found. The one number that
// follows from a request is a page's inner LIMIT; see builder.page.
//
// A selection of stored fields alone is read as one column for each. One that has a relationship, an aggregate or
// anything else that the database must compute is read as one JSON value, in which each object is an array with an item
// for each selected field.
package sqlgen

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// These bound the time that PostgreSQL spends planning one statement.
const (
	maxConditions = 1000
	maxSortKeys   = 16
	maxBytes      = 1 << 20
)

// MaxWork bounds the Work of all the statements of one query, or of one mutation.
const MaxWork = 8 * maxBytes

// WithoutJIT goes before a positional selection, or a nested statement, in its transaction. The estimates for nested
// subqueries multiply until PostgreSQL would compile them, which takes far longer than to run them.
const WithoutJIT = "SET LOCAL jit = off"

// Statement is SQL and its parameters, each a string or nil.
type Statement struct {
	SQL  string
	Args []any

	// Work is the most SQL that was written for it, also where that ended in an error.
	Work int
	// Cursors holds the numbers of the parameters that came out of a cursor.
	Cursors []int
	// Patterns and Shapes say that it has a pattern or a geometry of the client's, which only the database can check.
	Patterns, Shapes bool
	// Nested says that it has a subquery for each row, as a filter on a relationship or a nested list does.
	Nested bool
	// WholeList says that its rows are a list that has no limit, which must be refused if it is longer than max_rows.
	WholeList bool
	// Reads is all that its result depends on, perhaps repeated.
	Reads []Read
}

// Read is a target of the change capture, or with ID one entity of it.
type Read struct{ Target, ID string }

func (b *builder) reads(targets ...string) {
	for _, target := range targets {
		if read := (Read{Target: target}); len(b.Reads) < 2 || b.Reads[len(b.Reads)-1] != read { // the first may be narrowed to an entity
			b.Reads = append(b.Reads, read)
		}
	}
}

// A builder gathers the parameters of one statement. After an error its methods go on, and what they return is of no use.
type builder struct {
	schema *schema.Schema
	vars   input.Object
	needs  []string // if set, the only columns that a root list selects; the role may have no privilege on others

	Statement
	aliases, conditions int
	pagesByCursor       bool // the keys being read are a connection's, whose SQL grows with their square
	speculative         bool // some SQL was written before it was known to be needed
	writes              bool // it calls a mutation
	err                 *input.Error
}

func (b *builder) statement(sql string) (Statement, *input.Error) {
	b.SQL = b.bounded(sql)
	if b.speculative && b.err == nil {
		b.SQL = typeUnused(b.SQL, b.Args)
	}
	b.boundCopies()
	b.Nested = b.aliases > 1
	return b.Statement, b.err
}

var placeholders = regexp.MustCompile(`'[^']*'|"[^"]*"|\$(\d+)`)

// typeUnused mentions the parameters that no selected field came to use, since PostgreSQL needs a type for each.
func typeUnused(sql string, args []any) string {
	used := make([]bool, len(args)+1)
	for _, m := range placeholders.FindAllStringSubmatch(sql, -1) {
		n, _ := strconv.Atoi(m[1])
		used[n] = true
	}
	var unused []string
	for n := 1; n < len(used); n++ {
		if !used[n] {
			unused = append(unused, "$"+strconv.Itoa(n)+"::text")
		}
	}
	if unused == nil {
		return sql
	}
	return "WITH unused AS (SELECT ARRAY[" + list(unused...) + "]) " + sql
}

func (b *builder) fail(format string, args ...any) string {
	if b.err == nil {
		b.err = input.Errorf(format, args...)
	}
	return ""
}

func (b *builder) bounded(sql string) string {
	b.Work = max(b.Work, len(sql))
	if len(sql) > maxBytes {
		return b.fail("the selection and its arguments need more than %d bytes of SQL; select less", maxBytes)
	}
	return sql
}

// in puts a name or an index, as "[2]", before the path of an error that write is the first to meet.
func (b *builder) in(name string, write func() string) string {
	if b.err != nil {
		return ""
	}
	sql := write()
	if b.err != nil {
		b.err = b.err.In(name)
	}
	return sql
}

func (b *builder) at(index int, write func() string) string {
	return b.in("["+strconv.Itoa(index)+"]", write)
}

func (b *builder) alias() string {
	b.aliases++
	if b.aliases == 1 {
		return "t"
	}
	return "t" + strconv.Itoa(b.aliases)
}

// placeholder returns a new parameter, whose type PostgreSQL infers.
func (b *builder) placeholder(arg any) string { return "$" + b.add(arg) }

func (b *builder) param(arg any, cast string) string { return "$" + b.add(arg) + "::" + cast }

// add returns the number of a new parameter.
func (b *builder) add(arg any) string {
	const most = 1<<16 - 1 // in the protocol
	if b.Args == nil {
		b.Args = make([]any, 0, 4)
	}
	b.Args = append(b.Args, arg)
	if len(b.Args) > most {
		b.fail("the arguments have more than %d values", most)
	}
	return strconv.Itoa(len(b.Args))
}

// value returns a coerced value of GraphQL type t as a parameter.
func (b *builder) value(v any, t artifact.TypeRef, as artifact.SQLType) string {
	var arg any
	if v != nil {
		text, err := b.encode(v, t, as)
		if err != nil && b.err == nil {
			b.err = err
		}
		arg = text
	}
	cast := as.Cast
	if as.Base == "timestamp" && t.Named() == "DateTime" && (v == nil || hasOffset(v)) {
		// Read directly as a timestamp, the offset would be dropped rather than applied.
		cast = "timestamptz::" + as.Cast
		if as.Array {
			cast = "timestamptz[]::" + as.Cast
		}
	}
	return b.param(arg, cast)
}

// arguments coerces those of a field below the root.
func (b *builder) arguments(f *selection.Field) input.Object {
	coercer := input.Coercer{Types: b.schema.GraphQL.Types, Variables: b.vars}
	args, err := coercer.Arguments(f.Def.Arguments, f.Node.Arguments)
	if b.err == nil {
		b.err = err
	}
	return args
}

// word returns a generated name without what the namings differ in, so that _isNull and _is_null are both isnull.
func word(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

// member returns a generated argument or input field by its word, with its name as written. Null is as if absent.
func member(object any, wanted string) (name string, value any) {
	members, _ := object.(input.Object)
	for _, m := range members {
		if m.Name == wanted || len(m.Name) >= len(wanted) && word(m.Name) == wanted {
			return m.Name, m.Value
		}
	}
	return "", nil
}

func get(object any, wanted string) any {
	_, value := member(object, wanted)
	return value
}

func list(items ...string) string { return strings.Join(items, ", ") }
