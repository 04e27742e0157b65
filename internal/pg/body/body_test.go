package body_test

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var update = flag.Bool("update", false, "rewrite testdata/functions.txt")

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func readFile(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// outline prints a function's variables with what they are assigned, and its statements with their SQL and its references.
func outline(fn *body.Function) string {
	var out strings.Builder
	fmt.Fprintf(&out, "== %s %s %v\n", fn.Catalog.Name, fn.Conflict, fn.Err)
	for _, v := range fn.Variables {
		if v.Kind == body.Implicit && v.Assignments == nil {
			continue
		}
		fmt.Fprintf(&out, "%s@%d %s = %s", v.Name, v.Line, v.TypeText, v.Type.Display)
		for _, a := range v.Assignments {
			fmt.Fprintf(&out, "; line %d%v", a.Line, a.Fields)
			if a.Value != nil {
				fmt.Fprintf(&out, " column %d %T", a.Column, body.Unwrap(a.Expr()))
			}
		}
		out.WriteString("\n")
	}
	for statement := range fn.Statements() {
		fmt.Fprintf(&out, "%d %T", statement.Pos().Line, statement)
		switch s := statement.(type) {
		case *body.Exit:
			fmt.Fprintf(&out, " to line %d", s.Target.Pos().Line)
		case *body.Raise:
			fmt.Fprintf(&out, " %s %q %q", s.Level, s.Condition, s.Message)
		case *body.Block:
			for _, handler := range s.Handlers {
				fmt.Fprint(&out, " ", handler.Conditions)
			}
		}
		if q := body.QueryOf(statement); q != nil && q.Dynamic != nil {
			out.WriteString(" dynamic")
		}
		out.WriteString("\n")
		for _, sql := range fn.SQL {
			if sql.Statement != statement {
				continue
			}
			out.WriteString("    " + strings.Join(strings.Fields(sql.Text), " "))
			for _, r := range sql.References() {
				fmt.Fprintf(&out, " | %s[%s] on %d is %s@%d", sql.Text[r.Start:r.VariableEnd], sql.Text[r.VariableEnd:r.End],
					sql.LineAt(int32(r.Start)), r.Variable.Name, r.Variable.Line)
			}
			out.WriteString("\n")
		}
	}
	return out.String()
}

func TestReadGivesVariablesStatementsAndReferences(t *testing.T) {
	tx, err := pgtest.Pool(t, readFile(t, "testdata/functions.sql")).Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = tx.Rollback(t.Context()) }()
	cat, err := catalog.Load(t.Context(), tx, nil)
	if err != nil {
		t.Fatal(err)
	}
	var got strings.Builder
	for _, f := range cat.FunctionsIn("public") {
		fn := body.Read(f)
		if body.Read(f) != fn {
			t.Errorf("%s was parsed twice", f.Name)
		}
		got.WriteString(outline(fn))
	}
	if *update {
		if err := os.WriteFile("testdata/functions.txt", []byte(got.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(readFile(t, "testdata/functions.txt"), got.String()); diff != "" {
		t.Error(diff)
	}
}
