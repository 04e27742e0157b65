// Package expose declares from the catalog: tables and views as types, foreign keys as relationships, and functions as
// fields.
//
// What is declared by hand comes first. Whatever cannot be exposed is left out with a finding, and never in silence.
package expose

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

type reader struct {
	*model.Decls
	config.Expose
	catalog *catalog.Catalog
	hasura  bool
	// The root fields so far: those that call a function, and those of sources.
	queries, roots map[string]bool
	fixed          []string                    // the type names that the runtime knows
	cascade        string                      // of mutations
	rows           map[uint32][]*artifact.Type // the types that read each relation
	composites     map[composite]string
	signatures     map[string][]*catalog.Function // what each pattern that is one names
	nouns          map[string]string              // the first type with a source that each singular names
	enums          map[uint32]string              // by OID; empty for one that is exposed as text
}

// Read adds the relations and functions of the configured schemas to d.
func Read(ctx context.Context, tx pgx.Tx, cfg *config.Config, d *model.Decls) error {
	settings := cfg.Expose
	if settings.Schemas == nil {
		return nil
	}
	cat, err := catalog.Load(ctx, tx, d.Policy.Auth.AllRoles())
	if err != nil {
		return err
	}
	known := userSchemas(cat)
	for i, name := range settings.Schemas {
		if !slices.Contains(known, name) {
			d.Findings.Error(settings.Pos, diag.NoRelation, "there is no schema %s to expose", name).Fix("create it, or name another").Suggest(name, known)
			settings.Schemas[i] = ""
		}
	}
	relations := findRelations(cat, settings.Schemas)

	r := &reader{Decls: d, Expose: settings, catalog: cat, hasura: d.Policy.HasuraNames,
		queries: map[string]bool{}, roots: map[string]bool{}, fixed: d.FixedNames(), enums: map[uint32]string{},
		cascade: cfg.Cascade, rows: map[uint32][]*artifact.Type{}, composites: map[composite]string{}, signatures: map[string][]*catalog.Function{}}
	for _, op := range d.Queries {
		r.queries[op.Name] = true
	}
	for _, t := range d.Types {
		if src := t.Source; src != nil {
			r.roots[src.ByID], r.roots[src.List], r.roots[src.Aggregate], r.roots[src.Connection] = true, true, true, true
			if rel, _ := cat.FindRelation(src.Relation); rel != nil {
				r.rows[rel.OID] = append(r.rows[rel.OID], t)
			}
		}
	}
	if err := r.checkPatterns(ctx, relations); err != nil {
		return err
	}
	// Every relation is named before any enum is, since an enum can give way.
	for _, rel := range relations {
		chosen := r.chosen(rel.Schema, rel.Name, nil)
		rel.declared = chosen && r.rows[rel.OID] != nil
		if chosen && !rel.declared && r.readable(rel) {
			r.name(rel, relations)
		}
	}
	for _, rel := range relations {
		if rel.typ != nil {
			r.fill(rel)
		}
	}
	r.keys(relations)
	r.relationships(relations)
	r.displaced()
	if err := r.functions(ctx, relations); err != nil {
		return err
	}
	return cat.Err()
}

func (r *reader) leaveOut(what, why, mend string) {
	r.LeaveOut(r.Expose.Pos, what, why, mend)
}

// note is leaveOut for what may well be meant.
func (r *reader) note(format string, args ...any) {
	r.Findings.Add(diag.Note, r.Expose.Pos, diag.NotExposed, format, args...)
}

// readable drops the columns that the role may not read, and reports whether any are left.
func (r *reader) readable(rel *relation) bool {
	var closed []string
	rel.columns = slices.DeleteFunc(rel.columns, func(c catalog.Column) bool {
		if !c.Readable {
			closed = append(closed, c.Name)
		}
		return !c.Readable
	})
	rel.partial = closed != nil
	switch {
	case len(rel.columns) == 0:
		r.note("%s is not exposed: it has no column that %s may read", rel.SQL, r.catalog.Who())
	case closed != nil:
		r.note("%s is exposed without (%s), which %s may not read", rel.SQL, strings.Join(closed, ", "), r.catalog.Who())
	}
	return len(rel.columns) > 0
}

// fill gives a named relation its fields.
func (r *reader) fill(rel *relation) {
	t := rel.typ
	extension := t.Fields
	t.Fields = append(r.fields(rel), extension...)
	if len(rel.fields) == 0 {
		r.leaveOut(rel.SQL, "none of its columns is", declareOrExclude)
		r.Types, rel.typ = slices.DeleteFunc(r.Types, func(other *artifact.Type) bool { return other == t }), nil
		return
	}
	t.Source.Exposed, t.Source.Node = true, []string{rel.Schema, rel.Name}
	r.rows[rel.OID] = []*artifact.Type{t}
}

// joinable reports whether a column is exposed, as a plain value.
func (rel *relation) joinable(column string) bool {
	f := rel.fields[column]
	return f != nil && !f.Type.IsList() && f.Type.Named() != "JSON" && !spatial(f.Type.Named())
}
