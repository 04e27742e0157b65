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

// This file handles the differences between SQL types in how their values are compared.

// infix returns an operator of the type, with its schema if it needs one, and with a space on each side.
func infix(as artifact.SQLType, symbol string) string { return " " + as.Operator(symbol) + " " }

// comparisonType returns the SQL type in which to send a client's value, or each value of a list, for comparison with a
// field. That is the field's own type, except for timestamps. A time without an offset is sent as timestamp, because as
// timestamptz it would depend on the session's time zone, where it might not even exist.
func comparisonType(field artifact.SQLType, v any) artifact.SQLType {
	switch {
	case !field.IsTimestamp() || field.Zoned:
		return field
	case field.Array: // an array can only be compared with an array of the same type
		if isLocalTime(v) {
			field.Base = "timestamp"
		}
		return field
	case isLocalTime(v):
		return artifact.SQLType{Cast: "pg_catalog.timestamp", Base: "timestamp"}
	}
	return artifact.SQLType{Cast: "pg_catalog.timestamptz", Base: "timestamptz"}
}

// keyParam adds a client's value as a parameter to compare with the key p, and returns its placeholder.
func (b *builder) keyParam(v any, t artifact.TypeRef, p *artifact.Place) string {
	return b.valueParam(v, t, comparisonType(*p.Compare, v))
}

var localTime = regexp.MustCompile(`^\d+-\d+-\d+([T ][\d:.]+)?( BC)?$`)

// isLocalTime reports whether a value is null, infinite, or a time without an offset. For a list, all items must be.
func isLocalTime(v any) bool {
	switch v := v.(type) {
	case nil:
		return true
	case []any:
		return !slices.ContainsFunc(v, func(item any) bool { return !isLocalTime(item) })
	}
	text := strings.Trim(input.Text(v), `"`) // a value of one of Hasura's scalars is JSON, with quotes
	return localTime.MatchString(text) || scalar.Infinite(text)
}

// withMinMax lists the types that have min and max in pg_catalog in every supported version of PostgreSQL.
var withMinMax = strings.Fields("text bpchar int4 int8 numeric float4 float8 date time timetz timestamp timestamptz interval money inet enum")

// minOrMax returns a call of the aggregate function min or max, for any type that can be sorted.
func minOrMax(function, expr string, as artifact.SQLType) string {
	switch {
	case slices.Contains(withMinMax, as.Base):
		return function + "(" + expr + ")"
	case as.IsCitext():
		return as.OperatorSchema() + "." + function + "(" + expr + ")"
	}
	// Other types have no min and max, but arrays do, and an array of one element sorts as that element does.
	return "(" + function + "(ARRAY[" + expr + "]) FILTER (WHERE " + expr + " IS NOT NULL))[1]"
}

// inUTC returns an expression whose JSON is what expr's would be in UTC, whatever the session's time zone is.
func inUTC(expr string, as *artifact.SQLType) string {
	switch {
	case !as.IsZoned():
		return expr
	case as.Base == "timestamptz":
		text := "(to_jsonb(" + expr + " AT TIME ZONE 'UTC')#>>'{}') || '+00:00'"
		return "replace(replace(" + text + ", ' BC+00:00', '+00:00 BC'), 'infinity+00:00', 'infinity')"
	case as.Base == "tstzmultirange":
		ranges := "ARRAY(SELECT " + rangeInUTC(`"#range"`) + " FROM unnest(" + expr + `) "#range")`
		return "CASE WHEN " + expr + " IS NOT NULL THEN '{' || array_to_string(" + ranges + ", ',') || '}' END"
	}
	return rangeInUTC(expr)
}

// rangeInUTC returns the text of a tstzrange as PostgreSQL would print it in UTC.
func rangeInUTC(expr string) string {
	bounds := "CASE WHEN lower_inc(" + expr + ") THEN '[' ELSE '(' END || CASE WHEN upper_inc(" + expr + ") THEN ']' ELSE ')' END"
	local := "tsrange(lower(" + expr + ") AT TIME ZONE 'UTC', upper(" + expr + ") AT TIME ZONE 'UTC', " + bounds + ")"
	withOffsets := "regexp_replace(" + local + `::text, '(:[0-9.]+)( BC)?"', E'\\1+00\\2"', 'g')`
	return "CASE isempty(" + expr + ") WHEN true THEN 'empty' WHEN false THEN " + withOffsets + " END"
}

// pattern compiles a match against a LIKE pattern, a SIMILAR TO pattern or a regular expression.
func (b *builder) pattern(o operand, op operator.Operator, v any) string {
	b.Patterns = true
	// Refuse a trailing backslash. PostgreSQL ignores it in SIMILAR TO, and in LIKE reports it only if a row matches that
	// far.
	text := input.Text(v)
	backslashes := len(text) - len(strings.TrimRight(text, `\`))
	if backslashes%2 == 1 && op.Kind != operator.Regex {
		return b.fail("a pattern is not valid: it ends with a backslash that escapes nothing")
	}
	pattern := b.valueParam(v, "String", textType)
	if op.Kind == operator.Similar {
		pattern = "pg_catalog.similar_to_escape(" + pattern + ")"
	}
	if o.as.Base != "text" && o.as.Base != "bpchar" && !o.as.IsCitext() {
		// Match the text that the client sees, with the operators of text.
		o.expr = "(to_jsonb(" + inUTC(o.expr, &o.as) + ")#>>'{}')"
		o.as.Operators = ""
	}
	matches := infix(o.as, op.SQL) + "(" + pattern + ")"
	if !o.as.Nondeterministic {
		return o.expr + matches
	}
	// PostgreSQL cannot match a pattern under a nondeterministic collation, except with LIKE from version 18.
	plain := "(" + o.expr + ` COLLATE "default")` + matches
	if op.SQL != "~~" && op.SQL != "!~~" {
		return plain
	}
	return "CASE WHEN current_setting('server_version_num')::int >= 180000 THEN " + o.expr + matches + " ELSE " + plain + " END"
}
