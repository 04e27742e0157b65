// Package sqlgen writes SQL. It is pure: it holds no connection.
//
// Names in the SQL come from the artifact. What comes from a request, be it a value or an alias, is never written into
// it: values travel as parameters in text form, each cast to the type that the compiler found. The one number that
// follows from a request is a list's inner LIMIT; see Select.List.
package sqlgen

import (
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/internal/quote"
)

// Statement is SQL and its parameters, each a string or nil.
type Statement struct {
	SQL  string
	Args []any
}

type builder struct {
	strings.Builder
	index artifact.Index
	args  []any
}

func (b *builder) write(parts ...string) {
	for _, part := range parts {
		b.WriteString(part)
	}
}

// param returns the placeholder of a new parameter.
func (b *builder) param(arg any, cast string) string {
	b.args = append(b.args, arg)
	return "$" + strconv.Itoa(len(b.args)) + "::" + cast
}

// value writes a coerced value of GraphQL type t as a parameter.
func (b *builder) value(v any, t artifact.TypeRef, as artifact.SQLType) *input.Error {
	var arg any
	if v != nil {
		text, err := b.encode(v, t, as)
		if err != nil {
			return err
		}
		arg = text
	}
	cast := as.Cast
	if as.Base == "timestamp" && t.Named() == "DateTime" {
		// Read directly as a timestamp, the offset would be dropped rather than applied.
		if cast = "timestamptz::" + as.Cast; as.Array {
			cast = "timestamptz[]::" + as.Cast
		}
	}
	b.write(b.param(arg, cast))
	return nil
}

func (b *builder) statement() Statement { return Statement{b.String(), b.args} }

func coalesce(exprs []string) string {
	if len(exprs) == 1 {
		return exprs[0]
	}
	return "coalesce(" + strings.Join(exprs, ", ") + ")"
}

// members returns the expressions for an object's value under each key.
func members(object string, keys []string) []string {
	exprs := make([]string, len(keys))
	for i, key := range keys {
		exprs[i] = object + "->" + quote.Literal(key)
	}
	return exprs
}
