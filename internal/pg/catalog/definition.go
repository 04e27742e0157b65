package catalog

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// Definition has the parse trees that PostgreSQL stores for a relation, apart from those of its policies.
type Definition struct {
	Query    *nodetree.Tree   // of a view or a materialized view
	Rules    []*nodetree.Tree // the actions of its enabled rules for INSERT, UPDATE and DELETE
	Defaults []*nodetree.Tree // of its columns; the expressions of generated columns are left out
}

// Body is what a function runs.
type Body struct {
	Source   string         // a body that was given as a string, in any language
	Tree     *nodetree.Tree // a SQL-standard body, written with RETURN or BEGIN ATOMIC
	Defaults *nodetree.Tree // the defaults of its parameters
	Support  []uint32       // the transition, final and combine functions of an aggregate
	Model    any            // where package body keeps what it has parsed, so that it parses each function once
}

// Definition returns the relation's parse trees. It calls [Catalog.Preload] if they have not been read yet.
func (r *Relation) Definition() *Definition {
	if r.definition == nil {
		r.catalog.Preload([]uint32{r.OID}, nil)
	}
	return r.definition
}

// Query returns the query of a view or a materialized view. It returns nil for any other relation, and for a nil one.
func (r *Relation) Query() *nodetree.Tree {
	if r == nil || !r.IsView() {
		return nil
	}
	return r.Definition().Query
}

// Body returns the function's body, which is empty for one of PostgreSQL's own. It calls [Catalog.Preload] if the body has not
// been read yet.
func (f *Function) Body() *Body {
	if f.IsBuiltin() {
		return new(Body)
	}
	if f.body == nil {
		f.catalog.Preload(nil, []uint32{f.OID})
	}
	return f.body
}

// Preload reads the definitions of some relations and the bodies of some functions, by OID. It goes on to everything that their
// parse trees and policies refer to, directly or indirectly, with one round trip for each level of nesting. It does not follow
// the names in a body that is a string, and it ignores unknown OIDs.
func (c *Catalog) Preload(relations, functions []uint32) {
	for len(relations)+len(functions) > 0 {
		relations, functions = c.readLevel(relations, functions)
	}
}

// readLevel reads those of the objects that are still unread, and returns what they refer to.
func (c *Catalog) readLevel(relations, functions []uint32) (nextRelations, nextFunctions []uint32) {
	var newRelations, newFunctions, builtins []uint32
	for _, oid := range relations {
		if rel := c.relations[oid]; rel != nil && rel.definition == nil {
			rel.definition = new(Definition)
			newRelations = append(newRelations, oid)
		}
	}
	for _, oid := range functions {
		f := c.functions[oid]
		switch {
		case f == nil && oid != 0 && oid < FirstUserOID:
			builtins = append(builtins, oid)
		case f != nil && f.body == nil && !f.IsBuiltin():
			f.body = new(Body)
			newFunctions = append(newFunctions, oid)
		}
	}

	var queries []query
	if newRelations != nil {
		queries = append(queries, c.rulesQuery(newRelations), c.columnDefaultsQuery(newRelations))
	}
	if newFunctions != nil {
		queries = append(queries, c.bodiesQuery(newFunctions))
	}
	if builtins != nil {
		slices.Sort(builtins)
		queries = append(queries, c.builtinsQuery(slices.Compact(builtins)))
	}
	if queries == nil {
		return nil, nil
	}
	c.read(queries...)

	var trees []*nodetree.Tree
	for _, oid := range newRelations {
		rel := c.relations[oid]
		trees = append(trees, rel.definition.Query)
		trees = append(trees, rel.definition.Rules...)
		trees = append(trees, rel.definition.Defaults...)
		for _, policy := range rel.Policies() {
			trees = append(trees, policy.Using, policy.WithCheck)
		}
	}
	for _, oid := range newFunctions {
		body := c.functions[oid].body
		trees = append(trees, body.Tree, body.Defaults)
		nextFunctions = append(nextFunctions, body.Support...)
	}
	for _, tree := range trees {
		references := tree.References()
		nextRelations = append(nextRelations, references.Relations...)
		nextFunctions = append(nextFunctions, references.Functions...)
		nextFunctions = append(nextFunctions, references.Operators...)
	}
	return nextRelations, nextFunctions
}

func (c *Catalog) rulesQuery(relations []uint32) query {
	const sql = `SELECT ev_class, ev_type = '1', ev_action::text FROM pg_rewrite WHERE ev_class = ANY ($1::oid[]) AND ev_enabled <> 'D' ORDER BY rulename`
	var oid uint32
	var onSelect bool
	var tree string
	return query{sql, []any{relations}, []any{&oid, &onSelect, &tree}, func() {
		definition := c.relations[oid].definition
		if onSelect {
			definition.Query = nodetree.New(tree)
		} else {
			definition.Rules = append(definition.Rules, nodetree.New(tree))
		}
	}}
}

func (c *Catalog) columnDefaultsQuery(relations []uint32) query {
	const sql = `
		SELECT adrelid, adbin::text FROM pg_attrdef
		WHERE adrelid = ANY ($1::oid[]) AND (SELECT attgenerated FROM pg_attribute WHERE attrelid = adrelid AND attnum = adnum) = '' ORDER BY adnum`
	var oid uint32
	var tree string
	return query{sql, []any{relations}, []any{&oid, &tree}, func() {
		definition := c.relations[oid].definition
		definition.Defaults = append(definition.Defaults, nodetree.New(tree))
	}}
}

func (c *Catalog) bodiesQuery(functions []uint32) query {
	const sql = `
		SELECT p.oid, CASE WHEN prosqlbody IS NULL THEN prosrc ELSE '' END, coalesce(prosqlbody::text, ''), coalesce(proargdefaults::text, ''),
		  (SELECT array_remove(ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn]::oid[], 0::oid)
		   FROM pg_aggregate WHERE aggfnoid = p.oid)
		FROM pg_proc p WHERE p.oid = ANY ($1::oid[])`
	var oid uint32
	var source, tree, defaults string
	var support []uint32
	return query{sql, []any{functions}, []any{&oid, &source, &tree, &defaults, &support}, func() {
		*c.functions[oid].body = Body{Source: source, Tree: nodetree.New(tree), Defaults: nodetree.New(defaults), Support: support}
	}}
}
