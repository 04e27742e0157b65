package compiler

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/dbdecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/godecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/tomldecl"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Drafted holds the same declarations in two forms. A project needs only one of them.
type Drafted struct {
	// TOML is text to append to fraiseql.toml.
	TOML string
	// Go is the source of a file in a package called schema.
	Go string
	// Notes say what was left out or guessed, and why.
	Notes []string
}

const nothingToDraft = "the database has no view called v_*, table called tv_* or function called fn_* that can be served; " +
	`to serve tables as they are, write a fraiseql.toml with [expose] schemas = ["public"]`

// Draft writes declarations for the relations called v_* or tv_* in db, and for the functions that are called fn_* or return
// a mutation_response, for you to review and edit. It leaves out anything that does not compile against db.
//
// Draft changes nothing in the database. It reads rows only from views whose definition does not show the keys of their data.
func Draft(ctx context.Context, db DB) (*Drafted, error) {
	var draft *dbdecl.Draft
	err := withCatalog(ctx, db, nil, func(cat *catalog.Catalog) (err error) {
		draft, err = dbdecl.NewDraft(ctx, cat)
		return err
	})
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "fraiseql-draft")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	file := filepath.Join(dir, "fraiseql.toml")

	// Compile the draft and remove whatever has an error, until it compiles or nothing is left. Fields that can be null
	// become nullable on the way.
	for {
		draft.RemoveUnused()
		text, lines := tomldecl.Print(draft.Decls)
		if text == "" {
			return nil, errors.New(strings.Join(append([]string{nothingToDraft}, draft.Notes...), "\n\t"))
		}
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			return nil, err
		}
		result, err := Compile(ctx, db, file)
		if err != nil {
			return nil, err
		}
		if allowNulls(result.Diagnostics, lines) {
			continue
		}
		if result.Artifact != nil {
			source, err := godecl.Print(draft.Decls)
			return &Drafted{TOML: text, Go: source, Notes: draft.Notes}, err
		}
		if dropWrongGuess(draft, result.Diagnostics, lines) {
			continue
		}
		for _, found := range result.Diagnostics {
			if found.Severity != Error {
				continue
			}
			if found.Line > len(lines) || lines[found.Line-1].Declaration == nil {
				return nil, fmt.Errorf("the draft does not compile: %s", found.Message)
			}
			line := lines[found.Line-1]
			draft.Remove(line.Declaration, line.Field, found.Message)
		}
	}
}

// dropWrongGuess makes one operation whose function does not build the guessed type return JSON, and reports whether there was one.
func dropWrongGuess(draft *dbdecl.Draft, diagnostics []Diagnostic, lines []tomldecl.Line) bool {
	for _, found := range diagnostics {
		contradicts := found.Severity == Error && (found.Code == string(diag.BuiltLacksKey) || found.Code == string(diag.BuiltType))
		if contradicts && draft.ReturnJSON(lines[found.Line-1].Declaration, found.Message) {
			return true
		}
	}
	return false
}

// allowNulls makes the fields that have a warning about nulls nullable at every level, and reports whether that changed any.
func allowNulls(diagnostics []Diagnostic, lines []tomldecl.Line) (changed bool) {
	for _, found := range diagnostics {
		if found.Code != string(diag.MayBeNull) && found.Code != string(diag.NullWhenEmpty) {
			continue
		}
		// A warning at the source is about its whole data column, and so about all of the type's fields.
		line := lines[found.Line-1]
		for _, f := range line.Declaration.(*artifact.Type).Fields {
			if (line.Field == f || line.Field == nil) && strings.Contains(string(f.Type), "!") {
				f.Type, changed = artifact.TypeRef(strings.ReplaceAll(string(f.Type), "!", "")), true
			}
		}
	}
	return changed
}
