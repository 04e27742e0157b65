package secret_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/secret"
)

// node is an input type with the secret field s, and the field next of its own type.
func node() (map[string]*ast.Definition, *ast.Definition) {
	def := &ast.Definition{Kind: ast.InputObject, Fields: ast.FieldList{
		{Name: "s", Type: ast.NamedType("JSON", nil)}, {Name: "next", Type: ast.NamedType("Node", nil)}, {Name: "any", Type: ast.NamedType("JSON", nil)},
	}}
	input.MarkSecret(&def.Fields[0].Directives)
	return map[string]*ast.Definition{"Node": def}, def
}

func TestHideFindsEachSpelling(t *testing.T) {
	types, def := node()
	for _, c := range [][3]string{
		{`"Hunter2"`, `xHUNTER2x and hunter2`, `x[secret]x and [secret]`},
		{`"a\"b'c"`, `a"b''c, a\"b'c`, `[secret], [secret]`},
		{`"0123456789abcdefghij"`, `"0123456789abcdefg…" but not 0123456789`, `"[secret]…" but not 0123456789`},
		{`"a"`, `a password`, `[secret] password`},
		{`["abcd", {"k": "cdef"}, 1234, true]`, `abcdef 1234 true`, `[secret] [secret] true`},
		{`null`, `Bearer eyJhbGciOiJIUzI1NiJ9.e30.c2ln-_x, eyJ`, `Bearer [secret], eyJ`},
	} {
		got := new(secret.Values).Find(types, def, `{"next": [{"s": `+c[0]+`}]}`).Hide(c[1])
		if got != c[2] {
			t.Errorf("with the secret %s, %q became %q, want %q", c[0], c[1], got, c[2])
		}
	}
}

func FuzzRedact(f *testing.F) {
	f.Add(`{"a": ["\u0000", 1e999999, {"b": "\ud800"}], "long": "`+strings.Repeat("é", 300)+`"}`, uint16(100))
	f.Add(strings.Repeat("[", 100)+strings.Repeat("]", 100), uint16(1000))
	types, def := node()
	f.Fuzz(func(t *testing.T, value string, maxBytes uint16) {
		if !json.Valid([]byte(value)) {
			return
		}
		args := `{"any": ` + value + `, "next": {"s": "xyzzy", "any": "an xyzzy", "next": ` + value + `}}`
		values := new(secret.Values).Find(types, def, args)
		out := secret.Redactor{Types: types}.Redact(def, args, values, int(maxBytes)).JSON
		isStorable := out == nil || json.Valid(out) && utf8.Valid(out) && !strings.Contains(strings.ReplaceAll(string(out), `\\`, ""), `\u0000`)
		if !isStorable || len(out) > int(maxBytes) || strings.Contains(string(out), "xyzzy") {
			t.Errorf("%s became %s", args, out)
		}
	})
}

func TestManySecretsTakeLinearTimeAndLeaveTheRestReadable(t *testing.T) {
	types, def := node()
	var items []string
	for i := range 50_000 {
		items = append(items, fmt.Sprintf(`{"s": "word%d", "any": ["name%[1]d", "word%[1]d"]}`, i))
	}
	args := `{"next": [` + strings.Join(items, ",") + `]}`
	out := secret.Redactor{Types: types}.Redact(def, args, new(secret.Values).Find(types, def, args), 2*len(args)).JSON
	if strings.Contains(string(out), "word") || !strings.HasSuffix(string(out), `{"s":"[secret]","any":["name49999","[secret]"]}]}`) {
		t.Errorf("got %.200s", out)
	}
}
