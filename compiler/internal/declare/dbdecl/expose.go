package dbdecl

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Expose adds declarations for the schemas in [expose] to d. Tables and views become types, foreign keys become
// relationships, and functions become queries, mutations or computed fields.
//
// What the project declares itself takes precedence. Anything that cannot be exposed is left out with a finding.
func Expose(ctx context.Context, cat *catalog.Catalog, cfg *config.Config, d *model.Decls) error {
	if cfg.Expose.Schemas == nil {
		return nil
	}
	e := newExposer(cfg, d, cat)
	e.findObjects()
	if err := e.checkPatterns(ctx); err != nil {
		return err
	}
	e.declareRelations()
	e.declareKeys()
	e.declareRelationships()
	e.noteDisplacedFields()
	if err := e.declareFunctions(ctx); err != nil {
		return err
	}
	for enum, name := range e.enums {
		if name == "" {
			e.note("the enum %s is exposed as String, because its name or its labels do not give valid, distinct GraphQL names", enum.SQL)
		}
	}
	return cat.Err()
}

type exposer struct {
	*reader
	settings config.Expose
	cascade  string // the project's setting for mutations

	// What the exposed schemas hold, before include and exclude are applied.
	relations []*relation
	functions []*catalog.Function

	signatures      map[string][]*catalog.Function // the functions that match each pattern that is a signature
	declaredQueries map[string]bool                // the names of the project's own queries
	sourceQueries   map[string]bool                // the names of the queries of declared and exposed sources
}

func newExposer(cfg *config.Config, d *model.Decls, cat *catalog.Catalog) *exposer {
	e := &exposer{
		settings:        cfg.Expose,
		cascade:         cfg.Cascade,
		signatures:      map[string][]*catalog.Function{},
		declaredQueries: map[string]bool{},
		sourceQueries:   map[string]bool{},
	}
	e.reader = newReader(d, cat, e)
	for _, op := range slices.Concat(d.Queries, d.Lookups) {
		e.declaredQueries[op.Name] = true
	}
	for _, t := range d.Types {
		src := t.Source
		if src == nil {
			continue
		}
		for _, name := range t.RootFields() {
			e.sourceQueries[name] = true
		}
		if rel, _ := cat.FindRelation(src.Relation); rel != nil {
			e.rowTypes[rel.OID] = append(e.rowTypes[rel.OID], t)
		}
	}
	return e
}

// findObjects lists the relations and functions of the exposed schemas, and reports any schema that does not exist.
func (e *exposer) findObjects() {
	var known []string
	for _, schema := range e.catalog.Schemas() {
		if !catalog.IsSystemSchema(schema.Name) {
			known = append(known, schema.Name)
		}
	}
	var schemas []string
	for _, name := range e.settings.Schemas {
		switch {
		case !slices.Contains(known, name):
			e.Findings.Error(e.settings.Pos, diag.NoRelation, "there is no schema %s to expose", name).
				Fix("create it, or remove it from schemas under [expose]").Suggest(name, known)
		case !slices.Contains(schemas, name):
			schemas = append(schemas, name)
			e.functions = append(e.functions, e.catalog.FunctionsIn(name)...)
		}
	}
	e.settings.Schemas = schemas

	for _, rel := range e.catalog.RelationsIn(schemas...) {
		// A partition is read through its parent, and an extension's relations are not the project's.
		if !rel.IsPartition && !rel.FromExtension {
			e.relations = append(e.relations, &relation{Relation: rel})
		}
	}
}

// leaveOut warns that something is not exposed.
func (e *exposer) leaveOut(what, why, fix string) {
	e.LeaveOut(e.settings.Pos, what, why, fix)
}

// note reports something that is not exposed, where that is probably what the user wants.
func (e *exposer) note(format string, args ...any) {
	e.Findings.Add(diag.Note, e.settings.Pos, diag.NotExposed, format, args...)
}
