package godecl

import (
	"encoding/json"
	"strconv"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

func TestADefaultInATagIsAGraphQLLiteralOrElseAString(t *testing.T) {
	for _, c := range [][3]string{
		{"String!", `two words`, `"two words"`}, {"String", `7`, `"7"`}, {"String", `"a, b"`, `"a, b"`}, {"String", `null`, `null`},
		{"Decimal", `1.50`, `1.50`}, {"Date", `2025-01-15`, `"2025-01-15"`}, {"[Kind!]", `[A, B]`, `["A","B"]`}, {"Page", `{size: 2}`, `{"size":2}`},
	} {
		if got := defaultJSON(c[1], artifact.TypeRef(c[0])); string(got) != c[2] {
			t.Errorf("%s as %s is %s", c[1], c[0], got)
		}
	}
}

func FuzzTagsAreReadOrReported(f *testing.F) {
	for _, s := range []string{`name,key=a`, `,default=["a,\"]", {b: 1}]`, `key=`, `,type=[`, `,default=1) {x} query($v: A`} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var findings diag.List
		tag := parseTag("fraiseql:"+strconv.Quote(text), fieldOptions, diag.Pos{}, &findings)
		if len(tag.options) > len(fieldOptions) {
			t.Errorf("options: %v", tag.options)
		}
		if value := defaultJSON(tag.options["default"], "JSON"); !json.Valid(value) {
			t.Errorf("default: %s", value)
		}
	})
}
