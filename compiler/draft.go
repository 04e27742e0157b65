package compiler

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/draft"
)

// Drafted is one set of declarations in two forms, of which a project needs one.
type Drafted struct {
	// TOML goes at the end of fraiseql.toml.
	TOML string
	// Go is a file of a package called schema.
	Go string
	// Notes say what was left out or guessed, and why.
	Notes []string
}

// Draft writes declarations for the views called v_* and the functions called fn_* in db, for a person to go over. What
// does not compile against db is left out. It changes nothing, and reads rows only of a view whose definition does not
// show the keys of its data.
func Draft(ctx context.Context, db DB) (*Drafted, error) {
	var d *draft.Draft
	err := inSnapshot(ctx, db, func(tx pgx.Tx) (err error) {
		d, err = draft.Read(ctx, tx)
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

	for file := filepath.Join(dir, "fraiseql.toml"); ; {
		text, parts := d.TOML()
		if text == "" {
			problem := "the database has no view called v_* and no function called fn_* that can be served; to serve tables as they are, write a fraiseql.toml with [expose] schemas = [\"public\"]"
			for _, note := range d.Notes {
				problem += "\n\t" + note
			}
			return nil, errors.New(problem)
		}
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			return nil, err
		}
		result, err := Compile(ctx, db, file)
		if err != nil {
			return nil, err
		}
		if result.Artifact != nil {
			source, err := d.Go()
			return &Drafted{TOML: text, Go: source, Notes: d.Notes}, err
		}
		for _, found := range result.Diagnostics {
			if found.Severity == Error && (found.Line > len(parts) || !d.LeaveOut(parts[found.Line-1], found.Message)) {
				return nil, fmt.Errorf("the draft does not compile: %s", found.Message)
			}
		}
	}
}
