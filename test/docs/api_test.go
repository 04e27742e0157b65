package docs_test

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var update = flag.Bool("update", false, "add what is new to testdata/api.txt")

// Projects and programs are written against each line of testdata/api.txt, so the file only ever grows.
func TestNothingReleasedIsRemovedOrChanged(t *testing.T) {
	t.Parallel()
	released, now := strings.Split(strings.TrimSpace(read(t, "test/docs/testdata/api.txt")), "\n"), tomlKeys(t)
	for _, pkg := range []string{"cascade", "compiler", "decl", "runtime", "sql"} {
		now = append(now, exports(t, pkg)...)
	}
	for _, line := range released {
		if !slices.Contains(now, line) {
			t.Errorf("this was released, and is gone or has changed: %s", line)
		}
	}
	if *update {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(released, now))))
		write(t, "testdata", "api.txt", strings.Join(all, "\n")+"\n")
		return
	}
	for _, line := range now {
		if !slices.Contains(released, line) {
			t.Errorf("this is new; if it is to be kept for good, run this test with -update: %s", line)
		}
	}
}

// tomlKeys learns the keys of each table from what the compiler says of an unknown one.
func tomlKeys(t *testing.T) []string {
	pool := pgtest.Pool(t)
	beside := func(toml string) (keys []string) {
		result, err := compiler.Compile(t.Context(), pool, gw.Project(t, toml))
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range result.Diagnostics {
			if _, known, _ := strings.Cut(d.Mend, "use one of: "); d.Code == string(diag.UnknownKey) {
				table := strings.TrimSuffix(strings.TrimPrefix(d.Message, "unknown key "), "probe")
				for key := range strings.SplitSeq(known, ", ") {
					keys = append(keys, "toml "+table+key)
				}
			}
		}
		return keys
	}
	toml := `
		server.routes.probe = 1
		types.T = { probe = 1, fields.f.probe = 1 }
		inputs.I = { probe = 1, fields.f.probe = 1 }
		unions.U.probe = 1
		enums.E = { probe = 1, values = [{ probe = 1 }] }
		queries.q = { probe = 1, args.a.probe = 1 }
		mutations.m = { probe = 1, args.a.probe = 1 }`
	tables := beside("probe = 1")
	for _, table := range tables {
		toml += "\n" + strings.TrimPrefix(table, "toml ") + ".probe = 1"
	}
	return append(tables, beside(toml)...)
}

// exports returns a line for each exported name, field and method of a package.
func exports(t *testing.T, pkg string) (lines []string) {
	add := func(owner string, name *ast.Ident, what string) {
		if name.IsExported() && (owner == "" || ast.IsExported(owner)) {
			lines = append(lines, fmt.Sprintf("go %s.%s %s", pkg, strings.TrimPrefix(owner+"."+name.Name, "."), what))
		}
	}
	files, _ := filepath.Glob(filepath.Join(root, pkg, "*.go"))
	for _, name := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		ast.Inspect(file, func(n ast.Node) bool {
			switch n := n.(type) {
			case *ast.FuncDecl:
				receiver := typesOf(n.Recv)
				add(strings.TrimPrefix(receiver, "*"), n.Name, strings.TrimSpace(receiver+" "+spell(n.Type)))
			case *ast.ValueSpec:
				for i, name := range n.Names {
					add("", name, spell(n.Type)+" = "+spell(append(n.Values, make([]ast.Expr, len(n.Names))...)[i]))
				}
			case *ast.TypeSpec:
				kind, members := membersOf(n.Type)
				add("", n.Name, strings.TrimSuffix(kind+" ["+typesOf(n.TypeParams)+"]", " []"))
				for _, f := range members {
					if f.Names == nil {
						add("", n.Name, "embeds "+spell(f.Type))
					}
					for _, name := range f.Names {
						add(n.Name.Name, name, strings.TrimSpace(spell(f.Type)+" "+spell(f.Tag)))
					}
				}
			default:
				return true
			}
			return false
		})
	}
	return lines
}

// membersOf counts an interface's methods, since one more would break whoever implements it.
func membersOf(t ast.Expr) (kind string, members []*ast.Field) {
	switch t := t.(type) {
	case *ast.StructType:
		return "struct", t.Fields.List
	case *ast.InterfaceType:
		return fmt.Sprint("interface of ", len(t.Methods.List)), t.Methods.List
	}
	return spell(t), nil
}

// spell leaves out the names of parameters, which no caller depends on.
func spell(e ast.Expr) string {
	if f, ok := e.(*ast.FuncType); ok {
		return strings.TrimSuffix("func("+typesOf(f.Params)+") ("+typesOf(f.Results)+")", " ()")
	}
	if e == nil || e == (*ast.BasicLit)(nil) {
		return ""
	}
	return types.ExprString(e)
}

func typesOf(fields *ast.FieldList) string {
	if fields == nil {
		return ""
	}
	var all []string
	for _, f := range fields.List {
		all = append(all, slices.Repeat([]string{spell(f.Type)}, max(1, len(f.Names)))...)
	}
	return strings.Join(all, ", ")
}
