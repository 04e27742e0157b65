package sqlgen

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file has what differs between SQL types where values are compared.

// infix returns an operator of the type, with a space on either side.
func infix(as artifact.SQLType, symbol string) string { return " " + as.Operator(symbol) + " " }

// collated returns an expression under the type's collation, which text loses inside JSON.
func collated(expr string, as *artifact.SQLType) string {
	if as.Collation == "" {
		return expr
	}
	return "(" + expr + " COLLATE " + as.Collation + ")"
}

// comparedAs returns the type to send a client's value as, or each of a list of them, where a field is compared with it. A time
// without an offset meets a timestamp as it is. Read as a timestamptz it would depend on the session's time zone, in which it may
// not even exist.
func comparedAs(field artifact.SQLType, v any) artifact.SQLType {
	switch {
	case !field.IsTimestamp() || field.Zoned:
		return field
	case field.Array: // which meets no other type of array
		if isLocalTime(v) {
			field.Base = "timestamp"
		}
		return field
	case isLocalTime(v):
		return artifact.SQLType{Cast: "pg_catalog.timestamp", Base: "timestamp"}
	}
	return artifact.SQLType{Cast: "pg_catalog.timestamptz", Base: "timestamptz"}
}

// key returns a client's value as a parameter that a key is compared with.
func (b *builder) key(v any, t artifact.TypeRef, p *artifact.Place) string {
	return b.value(v, t, comparedAs(*p.Compare, v))
}

var localTime = regexp.MustCompile(`^\d+-\d+-\d+([T ][\d:.]+)?( BC)?$`)

// isLocalTime reports whether a value, or each of a list, is a time without an offset or is infinite.
func isLocalTime(v any) bool {
	switch v := v.(type) {
	case nil:
		return true
	case []any:
		return !slices.ContainsFunc(v, func(item any) bool { return !isLocalTime(item) })
	}
	text := strings.Trim(input.Text(v), `"`) // which one of Hasura's scalars has
	return localTime.MatchString(text) || scalar.Infinite(text)
}

// withMinMax are the types that have min and max in pg_catalog in every supported version.
var withMinMax = strings.Fields("text bpchar int4 int8 numeric float4 float8 date time timetz timestamp timestamptz interval money inet enum")

// extreme returns the min or max of an expression.
func extreme(function, expr string, as artifact.SQLType) string {
	switch {
	case slices.Contains(withMinMax, as.Base):
		return function + "(" + expr + ")"
	case as.IsCitext():
		return as.OperatorSchema() + "." + function + "(" + expr + ")"
	}
	// Arrays have both, and go by the order of their elements.
	return "(" + function + "(ARRAY[" + expr + "]) FILTER (WHERE " + expr + " IS NOT NULL))[1]"
}

// zoneless returns an expression whose JSON does not depend on the session's time zone, and is what it would be in UTC.
func zoneless(expr string, as *artifact.SQLType) string {
	switch {
	case !as.IsZoned():
		return expr
	case as.Base == "timestamptz":
		text := "(to_jsonb(" + expr + " AT TIME ZONE 'UTC')#>>'{}') || '+00:00'"
		return "replace(replace(" + text + ", ' BC+00:00', '+00:00 BC'), 'infinity+00:00', 'infinity')"
	case as.Base == "tstzmultirange":
		return "CASE WHEN " + expr + " IS NOT NULL THEN '{' || array_to_string(ARRAY(SELECT " + rangeInUTC(`"#range"`) + " FROM unnest(" + expr + `) "#range"), ',') || '}' END`
	}
	return rangeInUTC(expr)
}

func rangeInUTC(expr string) string {
	bounds := "CASE WHEN lower_inc(" + expr + ") THEN '[' ELSE '(' END || CASE WHEN upper_inc(" + expr + ") THEN ']' ELSE ')' END"
	local := "tsrange(lower(" + expr + ") AT TIME ZONE 'UTC', upper(" + expr + ") AT TIME ZONE 'UTC', " + bounds + ")"
	return "CASE isempty(" + expr + ") WHEN true THEN 'empty' WHEN false THEN regexp_replace(" + local + `::text, '(:[0-9.]+)( BC)?"', E'\\1+00\\2"', 'g') END`
}

func (b *builder) pattern(o operand, op operator.Operator, v any) string {
	b.Patterns = true
	// PostgreSQL ignores this in SIMILAR TO, and in LIKE notices it only if some row matches that far.
	if s := input.Text(v); (len(s)-len(strings.TrimRight(s, `\`)))%2 == 1 && op.Kind != operator.Regex {
		return b.fail("a pattern is not valid: it ends with a backslash that escapes nothing")
	}
	pattern := b.value(v, "String", text)
	if op.Kind == operator.Similar {
		pattern = "pg_catalog.similar_to_escape(" + pattern + ")"
	}
	if o.as.Base != "text" && o.as.Base != "bpchar" && !o.as.IsCitext() {
		o.expr, o.as.Operators = "(to_jsonb("+zoneless(o.expr, &o.as)+")#>>'{}')", "" // as the client sees it
	}
	matches := infix(o.as, op.SQL) + "(" + pattern + ")"
	if !o.as.Nondeterministic {
		return o.expr + matches
	}
	// PostgreSQL has no patterns under such a collation, but for LIKE from version 18.
	plain := "(" + o.expr + ` COLLATE "default")` + matches
	if op.SQL != "~~" && op.SQL != "!~~" {
		return plain
	}
	return "CASE WHEN current_setting('server_version_num')::int >= 180000 THEN " + o.expr + matches + " ELSE " + plain + " END"
}
