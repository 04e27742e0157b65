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

// source is the project's packages and all that they import, type-checked.
type source struct {
	dir   string // the project's folder, as the user named it
	fset  *token.FileSet
	roots []*packages.Package
	files map[*types.Package][]*ast.File
	docs  map[token.Pos]*ast.CommentGroup
}

// load returns nil, having reported why, when the packages cannot be read.
func load(ctx context.Context, cfg *config.Config, findings *diag.List) *source {
	s := &source{dir: cfg.Dir, fset: token.NewFileSet(), files: map[*types.Package][]*ast.File{}, docs: map[token.Pos]*ast.CommentGroup{}}
	listed := cfg.Doc.Get("schema").Get("packages").Pos
	const mend = "[schema] packages must name Go packages that build, such as \"./schema\", and `go` must be on PATH"

	var err error
	s.roots, err = packages.Load(&packages.Config{
		Context: ctx,
		Dir:     cfg.Dir,
		Fset:    s.fset,
		Env:     append(os.Environ(), "CGO_ENABLED=0"),
		// Imports are read from source too, as export data has no comments and may lack an enum's constants.
		Mode:      packages.NeedName | packages.NeedTypes | packages.NeedSyntax | packages.NeedImports | packages.NeedDeps,
		ParseFile: parseDeclarations,
	}, cfg.Packages...)
	if err != nil {
		findings.Error(listed, diag.GoPackage, "cannot read the Go packages: %s", oneLine(err.Error())).Fix(mend)
		return nil
	}
	if len(s.roots) == 0 {
		findings.Error(listed, diag.GoPackage, "no Go package matches %s", strings.Join(cfg.Packages, ", ")).Fix(mend)
		return nil
	}

	ok := true
	packages.Visit(s.roots, nil, func(p *packages.Package) {
		s.files[p.Types] = p.Syntax
		for _, e := range p.Errors {
			if e.Kind != packages.TypeError {
				ok = false
				findings.Error(cmp.Or(s.parsePos(e.Pos), listed), diag.GoPackage, "%s", oneLine(e.Msg)).Fix(mend)
			}
		}
	})
	if !ok {
		return nil
	}
	for _, p := range s.roots {
		for _, e := range p.TypeErrors {
			// Soft errors include the imports that only the dropped bodies used. A tab continues the error before.
			if e.Soft || strings.HasPrefix(e.Msg, "\t") {
				continue
			}
			ok = false
			f := findings.Error(s.pos(e.Pos), diag.GoPackage, "%s", oneLine(e.Msg)).Fix("correct the Go code")
			if m := markerClash.FindStringSubmatch(e.Msg); m != nil {
				f.Fix("an embedded marker is a field called %s; write it as `_ decl.%[1]s` to free the name", m[1])
			}
		}
	}
	if !ok {
		return nil
	}
	return s
}

var markerClash = regexp.MustCompile(`^(View|Mutation|Query) redeclared$`)

// parseDeclarations drops function bodies, which declare nothing and are most of the work of type-checking.
func parseDeclarations(fset *token.FileSet, name string, src []byte) (*ast.File, error) {
	file, err := parser.ParseFile(fset, name, src, parser.ParseComments|parser.SkipObjectResolution)
	if file != nil {
		for _, d := range file.Decls {
			if fn, ok := d.(*ast.FuncDecl); ok && fn.Body != nil {
				fn.Body.List = []ast.Stmt{&ast.ForStmt{For: fn.Body.Lbrace, Body: &ast.BlockStmt{Lbrace: fn.Body.Lbrace, Rbrace: fn.Body.Rbrace}}}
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

// relative spells a file in the project the way the user spelled the project.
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

// doc returns what the doc comment of a type, field or constant tells GraphQL clients.
func (s *source) doc(obj types.Object) artifact.Doc {
	for _, file := range s.files[obj.Pkg()] {
		ast.Inspect(file, s.indexDocs)
	}
	delete(s.files, obj.Pkg())

	var d artifact.Doc
	var paragraphs []string
	for paragraph := range strings.SplitSeq(strings.TrimSpace(s.docs[obj.Pos()].Text()), "\n\n") {
		// People often leave out the blank line that Go asks for before the notice.
		before, reason, deprecated := strings.Cut("\n"+paragraph, "\nDeprecated:")
		if deprecated {
			d.Deprecated = cmp.Or(oneLine(reason), model.NoReason)
		}
		if before != "" {
			paragraphs = append(paragraphs, before[1:])
		}
	}
	d.Description = strings.Join(paragraphs, "\n\n")
	return d
}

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
