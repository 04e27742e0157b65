package godecl

import (
	"cmp"
	"context"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// source holds the project's Go packages and everything that they import, type-checked.
type source struct {
	dir   string // the project's folder, as the user named it
	fset  *token.FileSet
	roots []*packages.Package
	files map[*types.Package][]*ast.File
	docs  map[token.Pos]*ast.CommentGroup
}

// load parses and type-checks the project's packages. If that fails, it reports why and returns nil.
func load(ctx context.Context, cfg *config.Config, findings *diag.List) *source {
	s := &source{dir: cfg.Dir, fset: token.NewFileSet(), files: map[*types.Package][]*ast.File{}, docs: map[token.Pos]*ast.CommentGroup{}}
	listed := cfg.Doc.Get("schema").Get("packages").Pos
	const fix = "[schema] packages must name Go packages that build, such as \"./schema\", and `go` must be on PATH"

	var err error
	s.roots, err = packages.Load(&packages.Config{
		Context: ctx,
		Dir:     cfg.Dir,
		Fset:    s.fset,
		Env:     append(os.Environ(), "CGO_ENABLED=0"),
		// Imports are read from source too, because export data has no comments and may lack an enum's constants.
		Mode:      packages.NeedName | packages.NeedTypes | packages.NeedSyntax | packages.NeedImports | packages.NeedDeps,
		ParseFile: parseDeclarations,
	}, cfg.Packages...)
	if err != nil {
		findings.Error(listed, diag.GoPackage, "cannot read the Go packages: %s", oneLine(err.Error())).Fix(fix)
		return nil
	}
	if len(s.roots) == 0 {
		findings.Error(listed, diag.GoPackage, "no Go package matches %s", strings.Join(cfg.Packages, ", ")).Fix(fix)
		return nil
	}

	ok := true
	packages.Visit(s.roots, nil, func(p *packages.Package) {
		s.files[p.Types] = p.Syntax
		for _, e := range p.Errors {
			if e.Kind != packages.TypeError {
				ok = false
				findings.Error(cmp.Or(s.parsePos(e.Pos), listed), diag.GoPackage, "%s", oneLine(e.Msg)).Fix(fix)
			}
		}
	})
	if !ok {
		return nil
	}
	for _, p := range s.roots {
		for _, e := range p.TypeErrors {
			// Dropping function bodies leaves unused imports, which are soft errors. A message that starts with a tab
			// continues the previous error.
			if e.Soft || strings.HasPrefix(e.Msg, "\t") {
				continue
			}
			ok = false
			f := findings.Error(s.pos(e.Pos), diag.GoPackage, "%s", oneLine(e.Msg)).Fix("correct the Go code")
			if m := markerClash.FindStringSubmatch(e.Msg); m != nil {
				f.Fix("Go names the embedded marker %s too; write the marker as `_ decl.%[1]s` to free the name", m[1])
			}
		}
	}
	if !ok {
		return nil
	}
	return s
}

// markerClash matches the type error for a field that has the same name as an embedded marker.
var markerClash = regexp.MustCompile(`^(View|Mutation|Query) redeclared$`)

// parseDeclarations parses a file without its function bodies, which are most of the work of type-checking. It replaces
// each body with an empty for loop, which is valid whatever the function returns.
func parseDeclarations(fset *token.FileSet, name string, src []byte) (*ast.File, error) {
	file, err := parser.ParseFile(fset, name, src, parser.ParseComments|parser.SkipObjectResolution)
	if file != nil {
		for _, d := range file.Decls {
			if fn, ok := d.(*ast.FuncDecl); ok && fn.Body != nil {
				empty := &ast.BlockStmt{Lbrace: fn.Body.Lbrace, Rbrace: fn.Body.Rbrace}
				fn.Body.List = []ast.Stmt{&ast.ForStmt{For: fn.Body.Lbrace, Body: empty}}
			}
		}
	}
	return file, err
}

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }

func (s *source) pos(p token.Pos) diag.Pos {
	at := s.fset.Position(p)
	return diag.Pos{File: s.relative(at.Filename), Line: at.Line, Column: at.Column}
}

var printedPos = regexp.MustCompile(`^(.+?):(\d+):(\d+)$`)

func (s *source) parsePos(text string) diag.Pos {
	m := printedPos.FindStringSubmatch(text)
	if m == nil {
		return diag.Pos{}
	}
	line, _ := strconv.Atoi(m[2])
	column, _ := strconv.Atoi(m[3])
	return diag.Pos{File: s.relative(m[1]), Line: line, Column: column}
}

// relative returns the path of a project file, starting with the project's folder as the user named it. The path of a
// file outside the project stays absolute.
func (s *source) relative(file string) string {
	if !filepath.IsAbs(file) {
		return filepath.Join(s.dir, file)
	}
	if root, err := filepath.Abs(s.dir); err == nil {
		if rel, err := filepath.Rel(root, file); err == nil && filepath.IsLocal(rel) {
			return filepath.Join(s.dir, rel)
		}
	}
	return file
}

// doc returns the description and deprecation in the doc comment of a type, field or constant.
func (s *source) doc(obj types.Object) artifact.Doc {
	// Index the comments of each package on first use.
	for _, file := range s.files[obj.Pkg()] {
		ast.Inspect(file, s.indexDocs)
	}
	delete(s.files, obj.Pkg())

	var d artifact.Doc
	var paragraphs []string
	for paragraph := range strings.SplitSeq(strings.TrimSpace(s.docs[obj.Pos()].Text()), "\n\n") {
		// Look at the start of every line, because people often leave out the blank line before "Deprecated:".
		before, reason, deprecated := strings.Cut("\n"+paragraph, "\nDeprecated:")
		if deprecated {
			d.Deprecated = cmp.Or(oneLine(reason), model.DefaultDeprecation)
		}
		if before != "" {
			paragraphs = append(paragraphs, before[1:])
		}
	}
	d.Description = strings.Join(paragraphs, "\n\n")
	return d
}

// indexDocs records the doc comments in n, by the position of the names that they describe.
func (s *source) indexDocs(n ast.Node) bool {
	index := func(doc *ast.CommentGroup, names ...*ast.Ident) {
		for _, name := range names {
			s.docs[name.Pos()] = doc
		}
	}
	switch n := n.(type) {
	case *ast.Field:
		index(n.Doc, n.Names...)
	case *ast.GenDecl:
		var shared *ast.CommentGroup
		if !n.Lparen.IsValid() {
			shared = n.Doc
		}
		for _, spec := range n.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				index(cmp.Or(spec.Doc, shared), spec.Name)
			case *ast.ValueSpec:
				index(cmp.Or(spec.Doc, shared), spec.Names...)
			}
		}
	}
	return true
}
