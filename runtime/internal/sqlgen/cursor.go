package sqlgen

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// Cursors and node ids are tokens: JSON arrays of scalar values, encoded in base64. PostgreSQL writes them, and the gateway
// reads them.

// encodeToken returns SQL for a cursor or a node id with the given values, as a JSON string.
func encodeToken(values ...string) string {
	return `to_jsonb(translate(encode(convert_to(jsonb_build_array(` + commaList(values...) + `)::text, 'UTF8'), 'base64'), E'\n', ''))`
}

// nodeID returns the node id of r, or NULL if part of its key is NULL.
func nodeID(r row) string {
	var values []string
	for _, name := range r.Type.Source.Node {
		values = append(values, quote.Literal(name))
	}
	var known []string
	for _, f := range r.Type.KeyFields() {
		key := r.Comparand(r.Place(f))
		values = append(values, inUTC(key, r.Place(f).Compare))
		known = append(known, key+" IS NOT NULL")
	}
	return "CASE WHEN " + strings.Join(known, " AND ") + " THEN " + encodeToken(values...) + " END"
}

// decodeToken returns the text of each value in a token, with nil for a null. It returns no values if text is not a token.
func decodeToken(text string) (values []any) {
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil || !utf8.Valid(data) || !gjson.ValidBytes(data) || !gjson.ParseBytes(data).IsArray() {
		return nil
	}
	for _, v := range gjson.ParseBytes(data).ForEach {
		switch {
		case v.Type == gjson.JSON || strings.ContainsRune(v.Str, 0):
			return nil
		case v.Type == gjson.Null:
			values = append(values, nil)
		case v.Type == gjson.String:
			values = append(values, v.Str)
		default:
			values = append(values, v.Raw)
		}
	}
	return values
}

const fingerprintLength = 8

// fingerprint returns the first value of every cursor for one type and ordering. It detects a cursor that is sent with the
// wrong orderBy. It need not be secret, because a forged cursor can do no more than a filter can.
func fingerprint(t *artifact.Type, keys ordering) string {
	text := t.Name
	for _, k := range keys {
		text += "," + k.path + k.direction()
	}
	return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))[:fingerprintLength]
}

// readCursor reads the cursor in the named argument, and returns nil if there is none. Its values become parameters, whose
// types PostgreSQL infers from the sort keys.
func (b *builder) readCursor(args any, name, wantPrefix string, keys ordering) cursorValues {
	v := get(args, name)
	if v == nil {
		return nil
	}
	values := decodeToken(gjson.Parse(input.Text(v)).Str)
	prefix := ""
	if len(values) > 0 {
		prefix, _ = values[0].(string)
	}
	switch {
	case prefix != wantPrefix && len(prefix) == fingerprintLength:
		b.failIn(name, "the cursor is from another ordering or type; send the orderBy that it came with, or start again without it")
		return nil
	case prefix != wantPrefix || len(values) != 1+len(keys):
		b.failIn(name, "this is not a cursor; send one exactly as a connection returned it")
		return nil
	}
	at := make(cursorValues, len(keys))
	for i, value := range values[1:] {
		switch {
		case value == nil:
			continue
		case strings.HasPrefix(keys[i].as.Base, "reg"): // regclass and its like use oid's operators, so PostgreSQL would infer oid
			at[i] = b.param(value, keys[i].as.Cast)
		default:
			at[i] = b.untypedParam(value)
		}
		b.Cursors = append(b.Cursors, len(b.Args))
	}
	return at
}

// node decodes a node id into its type and the values of its key. The type is nil if the id is invalid.
func (b *builder) node(id string) (*artifact.Type, []any) {
	values := decodeToken(id)
	for _, t := range b.schema.Declared.Types {
		if t.Source == nil || t.Source.Node == nil {
			continue
		}
		prefix := t.Source.Node
		if len(values) != len(prefix)+len(t.Source.Keys()) || slices.Contains(values, nil) {
			continue
		}
		if slices.EqualFunc(values[:len(prefix)], prefix, func(v any, name string) bool { return v == name }) {
			return t, values[len(prefix):]
		}
	}
	b.failIn(artifact.NodeID, "%s is not the nodeId of any type", input.Quote(id))
	return nil, nil
}
