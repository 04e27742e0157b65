package compiler

import (
	"context"
	"fmt"
	"strings"
	"unicode"

	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/godecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/importdecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/tomldecl"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// ImportOptions are the options of [Import].
type ImportOptions struct {
	// Go asks for the declarations in Go. By default they are in TOML.
	Go bool
	// DB is the project's database, or nil. With it, an argument that matches no field and no column is left out, or its query is.
	DB DB
}

// Imported is the outcome of [Import].
type Imported struct {
	// TOML is the content of fraiseql.toml. It is empty if any diagnostic is an error.
	TOML string
	// Go is the source of a file for the package in the folder schema, if the options ask for one.
	Go string
	// Summary says how many types, queries and mutations were carried over.
	Summary string
	// Diagnostics name each thing that was left out or changed, at its line.
	Diagnostics []Diagnostic
}

// Import converts a project of FraiseQL, as `fraiseql import` does. path is its schema.json, its TOML file or their folder.
// Import writes no files.
//
// A declaration whose rule of access cannot be enforced is left out, with a warning. If such a rule applies to the whole project,
// the diagnostic is an error.
func Import(ctx context.Context, path string, options ImportOptions) (*Imported, error) {
	var findings diag.List
	project, err := readImport(ctx, options.DB, path, &findings)
	if err != nil {
		return nil, err
	}
	result := &Imported{Diagnostics: diagnostics(&findings)}
	if project == nil {
		return result, nil
	}
	declarations := ""
	if options.Go {
		project.Settings.Set("schema", "packages", `["./schema"]`)
		result.Go, err = godecl.Print(project.Decls)
		if err != nil {
			return nil, fmt.Errorf("the declarations cannot be written in Go, so import them as TOML: %w", err)
		}
	} else {
		declarations, _ = tomldecl.Print(project.Decls)
	}
	result.TOML = importHeader(result.Diagnostics) + project.Settings.String() + declarations + unfinishedLookups(project)
	result.Summary = fmt.Sprintf("%s types, %s queries and %s mutations", project.TypeCount, project.QueryCount, project.MutationCount)
	return result, nil
}

func readImport(ctx context.Context, db DB, path string, findings *diag.List) (project *importdecl.Project, err error) {
	if db == nil {
		return importdecl.Read(path, nil, findings)
	}
	err = withCatalog(ctx, db, nil, func(cat *catalog.Catalog) (err error) {
		project, err = importdecl.Read(path, cat, findings)
		return err
	})
	return project, err
}

// unfinishedLookups returns, as a comment, the lookups that their user must finish.
func unfinishedLookups(project *importdecl.Project) string {
	declarations, _ := tomldecl.Print(project.Unfinished)
	var text strings.Builder
	for line := range strings.Lines(declarations) {
		if line != "\n" {
			text.WriteString("# ")
		}
		text.WriteString(line)
	}
	return text.String()
}

// importHeader returns a comment with the warnings, so that they are not lost with the terminal's output.
func importHeader(all []Diagnostic) string {
	printable := func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}
	var text strings.Builder
	text.WriteString("# Imported from FraiseQL. Delete each comment below once you have dealt with it.\n")
	for _, d := range all {
		if d.Severity == Warning {
			fmt.Fprintf(&text, "#\n# %s\n#   %s\n", strings.Map(printable, d.Message), strings.Map(printable, d.Mend))
		}
	}
	return text.String()
}
