package compiler

import (
	"context"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Projection is a type that declares a projection. View and Table are SQL, with their schema if either of them exists.
type Projection struct {
	Type, View, Table string
}

// Projections lists the projections that a project's TOML file or a compiled .json artifact declares. It only looks up their names,
// so it works for a project that does not compile. The diagnostics are the mistakes that were found in reading the declarations.
func Projections(ctx context.Context, db DB, path string) (all []Projection, _ []Diagnostic, _ error) {
	var findings diag.List
	_, d, err := readProjectOrArtifact(ctx, path, &findings)
	if d == nil {
		return nil, diagnostics(&findings), err
	}
	err = withCatalog(ctx, db, nil, func(cat *catalog.Catalog) error {
		for _, t := range d.Types {
			if t.Source == nil || t.Source.Projection == nil {
				continue
			}
			p := Projection{t.Name, t.Source.Relation, t.Source.Projection.Table}
			view, _ := cat.FindRelation(p.View)
			table, _ := cat.FindRelation(p.Table)
			switch {
			case view != nil:
				p.View = view.SQL
				_, p.Table, _ = view.Sibling(p.Table)
			case table != nil:
				p.Table = table.SQL
				_, p.View, _ = table.Sibling(p.View)
			}
			all = append(all, p)
		}
		return cat.Err()
	})
	return all, diagnostics(&findings), err
}
