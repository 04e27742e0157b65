package shape

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// Querier is a connection, a pool or a transaction.
type Querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
}

// A Deriver derives the shapes of columns. It reads each relation, type and
// function once, so it does not see later changes to them. It is not safe for
// concurrent use.
type Deriver struct {
	db Querier
	algebra

	relations map[uint32]*relation
	types     map[uint32]*sqlType
	functions map[uint32]*function
	encoding  string
	exported  map[*value]*Shape
}

// NewDeriver returns a Deriver that reads the catalog through db.
func NewDeriver(db Querier) *Deriver {
	return &Deriver{
		db:        db,
		algebra:   newAlgebra(),
		relations: map[uint32]*relation{},
		types:     map[uint32]*sqlType{},
		functions: map[uint32]*function{},
		exported:  map[*value]*Shape{},
	}
}

// Preload reads relations in one statement, where Column would take one for each. It comes before any Column.
func (d *Deriver) Preload(ctx context.Context, relations []uint32) error {
	p := &pass{Deriver: d, ctx: ctx}
	p.readRelations(relations)
	if p.err != nil {
		*d = *NewDeriver(d.db)
		return fmt.Errorf("reading the catalog: %w", p.err)
	}
	return nil
}

// Definition returns the query of a view or a materialized view that has been read, or nil.
func (d *Deriver) Definition(relation uint32) *nodetree.Node {
	if rel := d.relations[relation]; rel != nil && rel.query != nil {
		return rel.query.query
	}
	return nil
}

// Column returns the shape of to_jsonb(column). It fails only if the database
// does; a column that does not exist is unknown.
func (d *Deriver) Column(ctx context.Context, relation uint32, column string) (*Shape, error) {
	p := &pass{Deriver: d, ctx: ctx}
	d.spent = 0
	v := unknown
	rel := p.relation(relation)
	for _, c := range rel.columns {
		if c.name == column {
			v = p.relationColumn(rel, c)
		}
	}
	if p.err != nil {
		*d = *NewDeriver(d.db) // The caches took failed reads for missing objects.
		return nil, fmt.Errorf("derive the shape of column %q: %w", column, p.err)
	}
	return d.export(v), nil
}

// A pass is one call of Column. After a failed read it carries on as if the
// catalog were empty, which spares every step from returning an error.
type pass struct {
	*Deriver
	ctx context.Context
	err error
}

func (d *Deriver) export(v *value) *Shape {
	if v.isUnknown() {
		return nil
	}
	if s, ok := d.exported[v]; ok {
		return s
	}
	s := &Shape{Kinds: v.kinds &^ jsonNull, Type: v.typ, Collation: v.collation, Open: v.open, NullWhenEmpty: v.origin == nullWhenEmpty}
	if v.is(Object) {
		s.Keys = make(map[string]*Shape, len(v.members))
		for key, m := range v.members {
			s.Keys[key] = d.export(m.value)
		}
	}
	if v.is(Array) {
		s.Elem = d.export(v.elem)
	}
	d.exported[v] = s
	return s
}
