package compiler

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/godecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/resolve"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/tomldecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// The Go package in testdata/printed is what the printer writes for alone.toml.
func TestPrintedDeclarationsReadBackTheSame(t *testing.T) {
	t.Parallel()
	load := func(file string) (unresolved *model.Decls, resolved func() string) {
		var findings diag.List
		cfg, d, err := readProject(t.Context(), file, &findings)
		if err != nil || d == nil {
			t.Fatal(err, findings.Sorted())
		}
		return d, func() string {
			resolve.Resolve(cfg, d)
			text, err := artifact.Encode(&d.Schema)
			if err != nil || len(findings.Sorted()) > 0 {
				t.Fatal(err, findings.Sorted())
			}
			return string(text)
		}
	}
	written, resolved := load("testdata/printed/alone.toml")
	inTOML, _ := tomldecl.Print(written)
	inGo, err := godecl.Print(written)
	if err != nil {
		t.Fatal(err)
	}
	stored, _ := os.ReadFile("testdata/printed/schema.go")
	if diff := cmp.Diff(string(stored), inGo); diff != "" {
		t.Errorf("schema.go (-stored +printed)\n%s", diff)
	}

	printed := filepath.Join(t.TempDir(), "fraiseql.toml")
	if err := os.WriteFile(printed, []byte(`auth.roles = ["staff", "guest"]`+inTOML), 0o600); err != nil {
		t.Fatal(err)
	}
	want := resolved()
	for _, file := range []string{printed, "testdata/printed/go.toml"} {
		_, resolved := load(file)
		if diff := cmp.Diff(want, resolved()); diff != "" {
			t.Errorf("%s (-written +printed)\n%s", file, diff)
		}
	}
}
