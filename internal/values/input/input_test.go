package input

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/vektah/gqlparser/v2/ast"
)

func decode(text string) (v any, err error) {
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	err = dec.Decode(&v)
	return v, err
}

func FuzzJSONVariablesPassUnchanged(f *testing.F) {
	for _, s := range []string{`{"a": [1.50, 1e400, null, true], "\"": "\ud83d\ude00\n"}`, `"\u0000"`, `"\ud800\u0041"`, `"\ufffd"`, ` 7 `} {
		f.Add(s)
	}
	defs := ast.VariableDefinitionList{{Variable: "v", Type: ast.NamedType("JSON", nil)}}
	f.Fuzz(func(t *testing.T, text string) {
		if !json.Valid([]byte(text)) || !utf8.ValidString(text) {
			t.Skip()
		}
		vars, bad := Variables(nil, defs, `{"v":`+text+`}`)
		if bad != nil {
			if !strings.Contains(text, `\u`) && len(text) < MaxDepth && !strings.Contains(bad.Message, "exponent") {
				t.Fatalf("refused: %v", bad)
			}
			return
		}
		want, _ := decode(text)
		got, err := decode(Marshal(vars[0].Value))
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %s, %v", Marshal(vars[0].Value), err)
		}
	})
}
