package postgres

import (
	"bytes"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A call of to_jsonb costs PostgreSQL more than finding a row does. So a statement selects simple columns as they are, and this file
// gives them the JSON that to_jsonb would. It goes by the type that PostgreSQL reports, since a migration may have changed the column.

// ValuesAsJSON is like [Rows.Values], but converts the columns with the given indexes to JSON.
func (r *Rows) ValuesAsJSON(columns []int) [][]byte {
	values := r.Values()
	if columns == nil {
		return values
	}
	size := 0
	for _, i := range columns {
		size += len(values[i]) + len(`"":00`)
	}
	row := &r.conn.state.jsonRow
	if size > 16<<10 {
		row = new(jsonRow) // so that the connection does not keep it
	}
	row.text, row.values = slices.Grow(row.text[:0], size), append(row.values[:0], values...)
	types := r.reader.FieldDescriptions()
	for _, i := range columns {
		if values[i] != nil {
			start := len(row.text)
			row.text = appendJSON(row.text, types[i].DataTypeOID, values[i])
			row.values[i] = row.text[start:]
		}
	}
	return row.values
}

// A jsonRow is a reusable buffer for a row with converted columns.
type jsonRow struct {
	text   []byte
	values [][]byte
}

// appendJSON appends a value as JSON, given its type and its text.
func appendJSON(dst []byte, oid uint32, text []byte) []byte {
	switch oid {
	case pgtype.JSONOID, pgtype.JSONBOID:
		return append(dst, bytes.TrimSpace(text)...)
	case pgtype.BoolOID:
		if text[0] == 't' {
			return append(dst, "true"...)
		}
		return append(dst, "false"...)
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.Float4OID, pgtype.Float8OID:
		if last := text[len(text)-1]; '0' <= last && last <= '9' { // NaN and Infinity are strings
			return append(dst, text...)
		}
	case pgtype.TimestampOID, pgtype.TimestamptzOID:
		return appendTimestamp(dst, text)
	case pgtype.TextOID, pgtype.VarcharOID, pgtype.BPCharOID, pgtype.NameOID:
	default:
		if bytes.HasPrefix(text, []byte("{")) || bytes.HasPrefix(text, []byte("(")) {
			return append(dst, "[]"...) // an array or a record, which must not pass for a string
		}
	}
	if slices.ContainsFunc(text, func(c byte) bool { return c < ' ' || c == '"' || c == '\\' }) {
		return scalar.AppendQuoted(dst, string(text))
	}
	return append(append(append(dst, '"'), text...), '"')
}

// appendTimestamp turns 2030-01-02 03:04:05+06 into "2030-01-02T03:04:05+06:00".
func appendTimestamp(dst, text []byte) []byte {
	date, clock, finite := bytes.Cut(text, []byte(" "))
	dst = append(append(dst, '"'), date...)
	if finite {
		clock, bc := bytes.CutSuffix(clock, []byte(" BC"))
		dst = append(append(dst, 'T'), clock...)
		if sign := clock[len(clock)-3]; sign == '+' || sign == '-' {
			dst = append(dst, ":00"...)
		}
		if bc {
			dst = append(dst, " BC"...)
		}
	}
	return append(dst, '"')
}
