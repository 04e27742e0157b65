// Package sqlgen writes the SQL statements that answer requests. It does not run them.
//
// To read a type's source, call [NewSelect] once for a plan and [Select.Statement] for each request. [Function] and [Node]
// write the other queries, and [Call] writes a mutation. Each returns a [Statement], or an error for the client if an
// argument is invalid.
//
// Every name in the SQL comes from the artifact. A request's values and aliases are never written into it. Values are sent
// as text parameters, each cast to the type that the compiler found. The only number in the SQL that depends on a request
// is the inner LIMIT of a page; see roundedLimit.
//
// A selection of only stored fields is read as one column for each field. A selection with a relationship, an aggregate or
// anything else that PostgreSQL must compute is called positional. It is read as one JSON value, in which each object is
// an array with one item for each selected field.
package sqlgen

import (
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// These limits bound the time that PostgreSQL spends planning one statement.
const (
	maxConditions = 1000
	maxSortKeys   = 16
	maxBytes      = 1 << 20
)

// MaxWork is the limit on the total Work of the statements of one query or one mutation.
const MaxWork = 8 * maxBytes

// WithoutJIT must run earlier in the transaction of a positional selection or a Nested statement. The planner's estimates
// for nested subqueries multiply, until PostgreSQL decides to compile the query. Compiling takes far longer than running
// it.
const WithoutJIT = "SET LOCAL jit = off"

// A Statement is SQL with its parameters. Each parameter is a string or nil.
type Statement struct {
	SQL  string
	Args []any

	// Bare holds the indexes of the columns that stand for JSON, and have yet to be converted; see postgres.Rows.ValuesAsJSON.
	Bare []int
	// Work is the length of the longest SQL that was built for the statement. It is set even if building failed.
	Work int
	// Cursors holds the numbers of the parameters whose values came from a cursor.
	Cursors []int
	// Patterns and Shapes are true if the statement has a client's pattern or geometry, which only PostgreSQL can fully
	// check.
	Patterns, Shapes bool
	// Paths is true if it has a client's SQL/JSON path.
	Paths bool
	// Nested is true if the statement runs a subquery for each row, as a filter on a relationship or a nested list does.
	Nested bool
	// WholeList is true if the rows are a list that was requested without a limit. The caller must refuse the list if it
	// is longer than max_rows.
	WholeList bool
	// Projected is true if the statement reads the table of a projection.
	Projected bool
	// Reads lists everything that the result depends on. It may have duplicates. It names a view, and never its projection.
	Reads []Read
}

// A builder collects the parameters of one statement while its methods return pieces of the SQL. It keeps the first error.
// The methods can still be called after an error, but their results are then meaningless.
type builder struct {
	schema        *schema.Schema
	projections   Projections
	vars          input.Object
	sourceColumns []string // if set, the only columns that a root list may use; the role may lack privileges on others

	Statement
	aliases, conditions int
	inConnection        bool // the sort keys being read are a connection's, whose SQL is quadratic in their number
	mayHaveUnusedParams bool // some SQL was built before it was known whether the selection needs it
	isMutation          bool
	meters              int    // how many places in the SQL count the bytes that they build
	shares              int    // how many statements divide the limit on a value's size among them, if more than one
	level               *level // the innermost rows whose objects are being written
	err                 *input.Error
}

// finish checks the limits and returns the statement with the given SQL.
func (b *builder) finish(sql string) (Statement, *input.Error) {
	b.SQL = b.checkSize(sql)
	if b.mayHaveUnusedParams && b.err == nil {
		b.SQL = mentionUnusedParams(b.SQL, b.Args)
	}
	b.checkParamCopies()
	b.Nested = b.Nested || b.aliases > 1
	return b.Statement, b.err
}

// countMentions returns how often the SQL mentions each of its parameters, outside literals and quoted names. Index 0 is for $1.
func countMentions(sql string, params int) []int {
	counts := make([]int, params)
	for {
		i := strings.IndexAny(sql, `'"$`)
		if i < 0 {
			return counts
		}
		mark, rest := sql[i:i+1], sql[i+1:]
		if mark != "$" {
			_, sql, _ = strings.Cut(rest, mark)
			continue
		}
		sql = strings.TrimLeft(rest, "0123456789")
		n, _ := strconv.Atoi(rest[:len(rest)-len(sql)])
		if 1 <= n && n <= params {
			counts[n-1]++
		}
	}
}

// checkParamCopies refuses a statement that mentions large parameters many times, as happens when hundreds of aggregates
// share one filter. PostgreSQL makes a copy of the value for each mention while it plans.
func (b *builder) checkParamCopies() {
	maximum := 8 * int64(max(b.schema.Policy.Limits.MaxBodyBytes, 1<<20))
	size := func(arg any) int64 {
		text, _ := arg.(string)
		return int64(len(text))
	}
	var longest, copies int64
	for _, arg := range b.Args {
		longest = max(longest, size(arg))
	}
	// Skip the scan if the limit would hold even with a mention of the longest parameter at every byte.
	if b.err != nil || longest*int64(len(b.SQL)) <= maximum {
		return
	}
	for i, mentions := range countMentions(b.SQL, len(b.Args)) {
		copies += int64(max(0, mentions-1)) * size(b.Args[i])
	}
	if copies > maximum {
		b.fail("the selection repeats more than %d bytes of its arguments; select less", maximum)
	}
}

// mentionUnusedParams adds a mention of each parameter that the SQL does not use, because PostgreSQL needs a type for
// every parameter.
func mentionUnusedParams(sql string, args []any) string {
	var unused []string
	for i, mentions := range countMentions(sql, len(args)) {
		if mentions == 0 {
			unused = append(unused, "$"+strconv.Itoa(i+1)+"::text")
		}
	}
	if unused == nil {
		return sql
	}
	return "WITH unused AS (SELECT ARRAY[" + commaList(unused...) + "]) " + sql
}

// fail records an error for the client, unless there already is one. It returns empty SQL.
func (b *builder) fail(format string, args ...any) string {
	b.record(input.Errorf(format, args...))
	return ""
}

// failIn is like fail, for an error in the named argument or field.
func (b *builder) failIn(name, format string, args ...any) string {
	b.record(input.Errorf(format, args...).In(name))
	return ""
}

// record keeps err, which may be nil, unless there already is an error.
func (b *builder) record(err *input.Error) {
	if b.err == nil {
		b.err = err
	}
}

// checkSize returns sql, or fails if it is too long.
func (b *builder) checkSize(sql string) string {
	b.Work = max(b.Work, len(sql))
	if len(sql) > maxBytes {
		return b.fail("the selection and its arguments need more than %d bytes of SQL; select less", maxBytes)
	}
	return sql
}

// inField calls write and returns its SQL. If write fails, inField prepends name to the error's path. It does not call
// write if there already is an error.
func (b *builder) inField(name string, write func() string) string {
	if b.err != nil {
		return ""
	}
	sql := write()
	if b.err != nil {
		b.err = b.err.In(name)
	}
	return sql
}

// atIndex is inField for an item of a list.
func (b *builder) atIndex(index int, write func() string) string {
	return b.inField("["+strconv.Itoa(index)+"]", write)
}

func (b *builder) newAlias() string {
	b.aliases++
	if b.aliases == 1 {
		return "t"
	}
	return "t" + strconv.Itoa(b.aliases)
}

// untypedParam adds a parameter whose type PostgreSQL infers, and returns its placeholder.
func (b *builder) untypedParam(arg any) string { return "$" + b.addParam(arg) }

// param adds a parameter and returns its placeholder with a cast.
func (b *builder) param(arg any, cast string) string { return "$" + b.addParam(arg) + "::" + cast }

func (b *builder) intParam(n int) string { return b.param(strconv.Itoa(n), "int8") }

// addParam adds a parameter and returns its number.
func (b *builder) addParam(arg any) string {
	const maximum = 1<<16 - 1 // the limit of PostgreSQL's protocol
	if b.Args == nil {
		b.Args = make([]any, 0, 4)
	}
	b.Args = append(b.Args, arg)
	if len(b.Args) > maximum {
		b.fail("the arguments have more than %d values", maximum)
	}
	return strconv.Itoa(len(b.Args))
}

// valueParam adds a coerced value of the GraphQL type t as a parameter of the SQL type as, and returns its placeholder.
func (b *builder) valueParam(v any, t artifact.TypeRef, as artifact.SQLType) string {
	var arg any
	if v != nil {
		text, err := b.encode(v, t, as)
		b.record(err)
		arg = text
	}
	cast := as.Cast
	if as.Base == "timestamp" && t.Named() == "DateTime" && (v == nil || hasOffset(v)) {
		// A direct cast to timestamp would drop the offset instead of applying it.
		cast = "timestamptz::" + as.Cast
		if as.Array {
			cast = "timestamptz[]::" + as.Cast
		}
	}
	return b.param(arg, cast)
}

// arguments coerces the arguments of a field below the root. Those of a root field arrive already coerced.
func (b *builder) arguments(f *selection.Field) input.Object {
	coercer := input.Coercer{Types: b.schema.GraphQL.Types, Variables: b.vars}
	args, err := coercer.Arguments(f.Def.Arguments, f.Node.Arguments)
	b.record(err)
	return args
}

// normalizeName removes the differences between the two namings, so that orderBy and order_by both become orderby.
func normalizeName(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

// findMember finds a generated argument or input field by its normalized name. It returns the name as the client wrote it,
// and the value. The value is nil if the member is absent or null.
func findMember(object any, wanted string) (name string, value any) {
	members, _ := object.(input.Object)
	for _, m := range members {
		if m.Name == wanted || len(m.Name) >= len(wanted) && normalizeName(m.Name) == wanted {
			return m.Name, m.Value
		}
	}
	return "", nil
}

// get is findMember without the name.
func get(object any, wanted string) any {
	_, value := findMember(object, wanted)
	return value
}

func commaList(items ...string) string { return strings.Join(items, ", ") }
