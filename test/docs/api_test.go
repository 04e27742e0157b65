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

// testdata/api.txt lists the public Go API and the TOML keys. Users depend on every line, so lines are only ever added.
func TestNothingReleasedIsRemovedOrChanged(t *testing.T) {
	t.Parallel()
	released, now := strings.Split(strings.TrimSpace(read(t, "test/docs/testdata/api.txt")), "\n"), tomlKeys(t)
	for _, pkg := range []string{"cascade", "client", "client/inprocess", "compiler", "decl", "fraiseqltest", "runtime", "sql"} {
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
			t.Errorf("this is new; to add it to the public API permanently, run this test with -update: %s", line)
		}
	}
}

// tomlKeys returns a line for each valid TOML key. It puts the unknown key "probe" in each table, and reads the valid
// keys from the compiler's diagnostic.
func tomlKeys(t *testing.T) []string {
	pool := pgtest.Pool(t)
	validKeys := func(toml string) (keys []string) {
		result, err := compiler.Compile(t.Context(), pool, gw.Project(t, toml))
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range result.Diagnostics {
			if d.Code == string(diag.UnknownKey) {
				_, known, _ := strings.Cut(d.Mend, "use one of: ")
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
	tables := validKeys("probe = 1")
	for _, table := range tables {
		toml += "\n" + strings.TrimPrefix(table, "toml ") + ".probe = 1"
	}
	return append(tables, validKeys(toml)...)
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
				add(strings.TrimPrefix(receiver, "*"), n.Name, strings.TrimSpace(receiver+" "+format(n.Type)))
			case *ast.ValueSpec:
				for i, name := range n.Names {
					add("", name, format(n.Type)+" = "+format(append(n.Values, make([]ast.Expr, len(n.Names))...)[i]))
				}
			case *ast.TypeSpec:
				kind, members := membersOf(n.Type)
				add("", n.Name, strings.TrimSuffix(kind+" ["+typesOf(n.TypeParams)+"]", " []"))
				for _, f := range members {
					if f.Names == nil {
						add("", n.Name, "embeds "+format(f.Type))
					}
					for _, name := range f.Names {
						add(n.Name.Name, name, strings.TrimSpace(format(f.Type)+" "+format(f.Tag)))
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

// membersOf returns a description of a type, and its fields or methods. The description of an interface includes the
// number of its methods, because adding a method breaks the types that implement it.
func membersOf(t ast.Expr) (kind string, members []*ast.Field) {
	switch t := t.(type) {
	case *ast.StructType:
		return "struct", t.Fields.List
	case *ast.InterfaceType:
		return fmt.Sprint("interface of ", len(t.Methods.List)), t.Methods.List
	}
	return format(t), nil
}

// format returns an expression as Go source. It omits the names of parameters, because callers do not depend on them.
func format(e ast.Expr) string {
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
		all = append(all, slices.Repeat([]string{format(f.Type)}, max(1, len(f.Names)))...)
	}
	return strings.Join(all, ", ")
}
