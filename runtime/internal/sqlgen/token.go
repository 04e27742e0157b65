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
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// Cursors and node ids are JSON arrays of plain values, in base64. The database writes them, and this file reads them.

// readToken returns the text of each value, or nil for a null. It returns none for anything but such an array.
func readToken(text string) (values []any) {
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

// fingerprint starts each cursor of an ordering. It tells slips, and is no secret: a forged cursor is only a filter.
func fingerprint(t *artifact.Type, keys ordering) string {
	text := t.Name
	for _, k := range keys {
		text += "," + k.path + k.direction()
	}
	return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))[:fingerprintLength]
}

// bound reads a cursor. Its parameters take the types of the keys that they are compared with.
func (b *builder) bound(args any, name, mark string, keys ordering) (at bound) {
	v := get(args, name)
	if v == nil {
		return nil
	}
	b.in(name, func() string {
		values := readToken(gjson.Parse(input.Text(v)).Str)
		first, _ := append(values, nil)[0].(string)
		switch {
		case first != mark && len(first) == fingerprintLength:
			return b.fail("the cursor is from another ordering or type; send the orderBy that it came with, or start again without it")
		case first != mark || len(values) != 1+len(keys):
			return b.fail("this is not a cursor; send one as a connection gave it")
		}
		at = make(bound, len(keys))
		for i, value := range values[1:] {
			switch as := keys[i].as; {
			case value == nil:
				continue
			case strings.HasPrefix(as.Base, "reg"): // such as regclass, which has the operators of oid but not its text
				at[i] = b.param(value, as.Cast)
			default:
				at[i] = b.placeholder(value)
			}
			b.Cursors = append(b.Cursors, len(b.Args))
		}
		return ""
	})
	return at
}

// node returns the type that a node id names, and the values of its key.
func (b *builder) node(id string) (*artifact.Type, []any) {
	values := readToken(id)
	for _, t := range b.schema.Declared.Types {
		if t.Source == nil || t.Source.Node == nil || len(values) != len(t.Source.Node)+len(t.Source.Keys()) || slices.Contains(values, nil) {
			continue
		}
		if prefix := t.Source.Node; slices.EqualFunc(values[:len(prefix)], prefix, func(v any, name string) bool { return v == name }) {
			return t, values[len(prefix):]
		}
	}
	b.in(artifact.NodeID, func() string { return b.fail("%s is not the nodeId of any type", input.Quote(id)) })
	return nil, nil
}
