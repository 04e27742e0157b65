// Package check holds the declarations against the live database, and records how each maps to it.
//
// It reads the catalog and, where a definition does not tell what JSON holds, a few rows. It calls none of the
// functions that it checks.
package check

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

type checker struct {
	*model.Decls
	index   artifact.Index
	tx      pgx.Tx
	catalog *catalog.Catalog
	shapes  *shape.Deriver
	// settled holds the enum values whose label some PostgreSQL enum has confirmed.
	settled map[*artifact.EnumValue]bool
	// compiled holds an artifact's calls, when it is one that is being checked.
	compiled map[*artifact.Operation]artifact.Call

	// What was found.
	shown     map[*artifact.Field][]*artifact.SQLType // how each place that nests a field would compare it
	report    *inspect.Report
	token     *catalog.Type
	sources   []*source
	functions map[*artifact.Operation]uint32
}

// Check reports findings to d, and fills in its sources and calls. tx should be read-only. The error is for a database
// that fails.
func Check(ctx context.Context, tx pgx.Tx, d *model.Decls) error {
	c, err := check(ctx, tx, d, nil)
	if err == nil {
		err = c.sampleAll(ctx, nil)
	}
	if err == nil {
		err = c.keyTable(ctx)
	}
	if err == nil && d.Policy.Auth != nil {
		err = c.unsetSettings(ctx)
	}
	if err != nil {
		return err
	}
	return c.capture(ctx)
}

func check(ctx context.Context, tx pgx.Tx, d *model.Decls, compiled map[*artifact.Operation]artifact.Call) (*checker, error) {
	cat, err := catalog.Load(ctx, tx, d.Policy.Auth.AllRoles())
	if err != nil {
		return nil, err
	}
	c := &checker{Decls: d, index: d.Index(), tx: tx, catalog: cat, shapes: shape.NewDeriver(tx),
		settled: map[*artifact.EnumValue]bool{}, compiled: compiled,
		shown: map[*artifact.Field][]*artifact.SQLType{}, functions: map[*artifact.Operation]uint32{}}

	if err := c.shapes.Preload(ctx, c.relations()); err != nil {
		return nil, err
	}
	for _, t := range d.Types {
		if t.Source == nil {
			continue
		}
		s, err := c.source(ctx, t)
		if err != nil {
			return nil, err
		}
		if s != nil {
			c.sources = append(c.sources, s)
		}
	}
	c.nested()
	if err := c.relationships(ctx); err != nil {
		return nil, err
	}
	c.findTokenType()
	for _, op := range d.Operations() {
		if err := c.operation(ctx, op); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// relations returns those of the sources that are found.
func (c *checker) relations() (oids []uint32) {
	for _, t := range c.Types {
		if t.Source == nil {
			continue
		}
		if relation, _ := c.catalog.Relation(t.Source.Relation); relation != nil {
			oids = append(oids, relation.OID)
		}
	}
	return oids
}

// sampleAll comes after check, when every enum label is settled.
func (c *checker) sampleAll(ctx context.Context, ahead *Ahead) error {
	roles, err := c.readers(ctx)
	if err != nil {
		return err
	}
	known, err := c.allReadable(ctx, roles, ahead)
	if err != nil {
		return err
	}
	for _, s := range c.sources {
		if err := c.rows(ctx, s, roles, known); err != nil {
			return err
		}
	}
	return c.security(ctx)
}

// refuseToCompile reports a filter that would miss rows. For an artifact that is a warning, since to keep a server from starting
// would take all its other queries away too.
func (c *checker) refuseToCompile(part any, code diag.Code, format string, args ...any) *diag.Finding {
	if c.compiled != nil {
		return c.Warn(part, code, format, args...)
	}
	return c.Error(part, code, format, args...)
}

// missing reports an object that the role cannot find.
func (c *checker) missing(part any, code diag.Code, what, name string, nearest *catalog.Object) {
	if nearest != nil && !nearest.SchemaUsable && nearest.Name == name {
		c.usable(part, nearest) // the search path skips such a schema
		return
	}
	f := c.Error(part, code, "there is no %s %s", what, name).Fix("create it as a %s, or name another", what)
	if nearest != nil {
		f.Fix("did you mean %s? Otherwise create it", c.catalog.Short(nearest))
	}
}

// usable reports an object in a schema that the role may not use.
func (c *checker) usable(part any, o *catalog.Object) bool {
	if !o.SchemaUsable {
		c.Error(part, diag.Privilege, "%s may not use the schema of %s", c.catalog.Who, o.SQL).
			Fix("GRANT USAGE ON SCHEMA %s TO %s", o.SchemaSQL, c.catalog.Callers)
	}
	return o.SchemaUsable
}
