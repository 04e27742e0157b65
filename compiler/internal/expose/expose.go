// Package expose declares from the catalog: tables and views as types, and foreign keys as relationships.
//
// What is declared by hand comes first. Whatever cannot be exposed is left out with a finding, and never in silence.
package expose

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/compiler/internal/catalog"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/names"
)

type reader struct {
	*model.Decls
	config.Expose
	catalog *catalog.Catalog
	hasura  bool
	roots   map[string]bool
}

// Read adds the relations of the configured schemas to d.
func Read(ctx context.Context, tx pgx.Tx, settings config.Expose, d *model.Decls) error {
	if settings.Schemas == nil {
		return nil
	}
	cat, err := catalog.Load(ctx, tx)
	if err != nil {
		return err
	}
	known, err := readSchemas(ctx, tx)
	if err != nil {
		return err
	}
	for i, name := range settings.Schemas {
		if !slices.Contains(known, name) {
			d.Findings.Error(settings.Pos, diag.NoRelation, "there is no schema %s to expose", name).Fix("create it, or name another").Suggest(name, known)
			settings.Schemas[i] = ""
		}
	}
	relations, err := readRelations(ctx, tx, settings.Schemas)
	if err != nil {
		return err
	}

	r := &reader{Decls: d, Expose: settings, catalog: cat, hasura: d.Policy.HasuraNames, roots: map[string]bool{}}
	declared := map[uint32]bool{}
	for _, op := range d.Queries {
		r.roots[op.Name] = true
	}
	for _, t := range d.Types {
		if src := t.Source; src != nil {
			r.roots[src.ByID], r.roots[src.List], r.roots[src.Aggregate], r.roots[src.Connection] = true, true, true, true
			if rel, _ := cat.Relation(src.Relation); rel != nil {
				declared[rel.OID] = true
			}
		}
	}
	r.checkPatterns(relations)
	for _, rel := range relations {
		if !declared[rel.OID] && (r.Include == nil || matches(r.Include, rel)) && !matches(r.Exclude, rel) {
			r.relation(rel)
		}
	}
	r.relationships(relations)
	return nil
}

// matches tries each pattern on the name, with and without its schema.
func matches(patterns []string, rel *relation) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		short, _ := path.Match(pattern, rel.Name)
		long, _ := path.Match(pattern, rel.Schema+"."+rel.Name)
		return short || long
	})
}

// checkPatterns is above all for exclude, where a slip would publish a table.
func (r *reader) checkPatterns(relations []*relation) {
	var known []string
	for _, rel := range relations {
		known = append(known, rel.Name)
	}
	for _, pattern := range slices.Concat(r.Include, r.Exclude) {
		if !slices.ContainsFunc(relations, func(rel *relation) bool { return matches([]string{pattern}, rel) }) {
			r.Findings.Warn(r.Expose.Pos, diag.NotExposed, "the pattern %q matches nothing in the exposed schemas", pattern).Fix("remove it").Suggest(pattern, known)
		}
	}
}

func (r *reader) leaveOut(what, why, mend string) {
	r.Findings.Warn(r.Expose.Pos, diag.NotExposed, "%s is not exposed: %s", what, why).Fix("%s", mend)
}

const declareOrExclude = "rename it, declare a type for it, or add it to exclude"

func (r *reader) relation(rel *relation) {
	t := &artifact.Type{Name: rel.Name, Doc: artifact.Doc{Description: strings.TrimSpace(rel.Comment)}}
	if !r.hasura {
		t.Name = names.Pascal(inflection.Singular(names.Snake(rel.Name)))
	}
	t.Source = r.NewSource(t.Name, rel.SQL)
	if r.hasura {
		t.Source.ByID, t.Source.List = t.Name+"_by_pk", t.Name
	}
	extension := r.extension(t.Name)
	switch {
	case rel.Columns == nil:
		r.Findings.Add(diag.Note, r.Expose.Pos, diag.NotExposed, "%s is not exposed: the role %s may read none of its columns", rel.SQL, r.catalog.Role)
		return
	case !names.Valid(t.Name):
		r.leaveOut(rel.SQL, "GraphQL cannot spell its name", declareOrExclude)
		return
	case extension == nil && r.taken(t.Name), r.roots[t.Source.List], r.roots[t.Source.ByID]:
		r.leaveOut(rel.SQL, "the name "+t.Name+", or that of one of its queries, is taken", declareOrExclude)
		return
	}
	if r.fields(rel, t); t.Fields == nil {
		return
	}
	r.key(rel, t)
	r.Mark(t, r.Expose.Pos)
	r.Mark(t.Source, r.Expose.Pos)
	r.roots[t.Source.List], r.roots[t.Source.ByID] = true, true
	if rel.typ = t; extension != nil {
		t.Fields = append(t.Fields, extension.Fields...)
		r.Types = slices.DeleteFunc(r.Types, func(other *artifact.Type) bool { return other == extension })
	}
	r.Types = append(r.Types, t)
}

// extension returns the declared type that only adds relationships to an exposed one, if there is one.
func (r *reader) extension(name string) *artifact.Type {
	for _, t := range r.Types {
		own := func(f *artifact.Field) bool { _, joins := r.Joins[f]; return !joins }
		if t.Name == name && t.Source == nil && !slices.ContainsFunc(t.Fields, own) {
			return t
		}
	}
	return nil
}

func (r *reader) taken(name string) bool {
	named := func(t *artifact.Type) bool { return t.Name == name }
	return r.Reserved(name) || slices.ContainsFunc(r.Types, named) || slices.ContainsFunc(r.Inputs, named) || r.enum(name) != nil
}

// key is the primary key or, where there is none, a column id. Without either there are only lists and aggregates.
func (r *reader) key(rel *relation, t *artifact.Type) {
	src, columns := t.Source, rel.PrimaryKey
	if src.Exposed, src.Node = true, []string{rel.Schema, rel.Name}; len(columns) == 0 {
		columns = []string{"id"}
	}
	for _, name := range columns {
		if !rel.joinable(name) {
			src.KeyFields, src.ByID = nil, ""
			return
		}
		src.KeyFields = append(src.KeyFields, rel.fields[name].Name)
	}
}

// joinable reports whether a column is exposed, as a plain value.
func (rel *relation) joinable(column string) bool {
	f := rel.fields[column]
	return f != nil && !f.Type.IsList() && f.Type.Named() != "JSON" && !spatial(f.Type.Named())
}
