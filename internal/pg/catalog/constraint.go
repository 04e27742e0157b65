package catalog

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// ConstraintKind is pg_constraint.contype, except that a primary key and a unique index count as unique constraints.
type ConstraintKind string

// The kinds of constraint.
const (
	UniqueConstraint     ConstraintKind = "u"
	ExclusionConstraint  ConstraintKind = "x"
	CheckConstraint      ConstraintKind = "c"
	ForeignKeyConstraint ConstraintKind = "f"
	NotNullConstraint    ConstraintKind = "n"
)

// Constraint is a rule of a table or a domain that can refuse a write.
type Constraint struct {
	Kind    ConstraintKind
	Name    string // as errors give it, which for NOT NULL is the column's name
	Comment string // of the constraint, or else of its index
	Table   *Relation
	Domain  *Type       // set in place of Table
	Parent  *Constraint // the constraint that PostgreSQL derived this one from, for a partition

	Key        []int          // the numbers of its columns, with 0 for an expression of an index
	Expression *nodetree.Tree // the condition of a CHECK, or the expressions of an index
	Predicate  *nodetree.Tree // of a partial index
	Deferrable bool
	Validated  bool
	// IgnoresNulls is set for a key that cannot refuse a row in which any of its columns is NULL.
	IgnoresNulls bool

	// The remaining fields are set only for a foreign key.

	Target             *Relation
	TargetKey          []int
	onDelete, onUpdate string // as in pg_constraint.confdeltype
}

// Root returns the constraint that c was derived from, directly or indirectly, or else c itself.
func (c *Constraint) Root() *Constraint {
	for c.Parent != nil {
		c = c.Parent
	}
	return c
}

// Owner returns the constraint's table or domain.
func (c *Constraint) Owner() *Object {
	if c.Domain != nil {
		return &c.Domain.Object
	}
	return &c.Table.Object
}

// constraints is what the catalog holds about constraints.
type constraints struct {
	all         []*Constraint
	byOwner     map[*Object][]*Constraint
	byTarget    map[*Relation][]*Constraint
	generations map[*Relation]map[int]*nodetree.Tree
}

// Constraints returns the constraints of all tables and domains that do not come with PostgreSQL.
func (c *Catalog) Constraints() []*Constraint { return c.readConstraints().all }

// Constraints returns the table's constraints.
func (r *Relation) Constraints() []*Constraint { return r.catalog.readConstraints().byOwner[&r.Object] }

// ReferencedBy returns the foreign keys whose target is the table.
func (r *Relation) ReferencedBy() []*Constraint { return r.catalog.readConstraints().byTarget[r] }

// Generation returns the expression of a generated column, or nil for any other column.
func (r *Relation) Generation(number int) *nodetree.Tree {
	return r.catalog.readConstraints().generations[r][number]
}

// Constraints returns the constraints of a domain, including those of the domains under it.
func (t *Type) Constraints() (all []*Constraint) {
	for ; t.DomainOf != nil; t = t.DomainOf {
		all = append(all, t.catalog.readConstraints().byOwner[&t.Object]...)
	}
	return all
}

// constraintsSQL is for PostgreSQL 15 and later. Version 14 lacks the column indnullsnotdistinct.
const constraintsSQL = `
	SELECT k.oid, conparentid, contype::text, conname::text, conrelid, contypid, coalesce(d.description, ''),
	  conkey, coalesce(conbin::text, ''), '', condeferrable, convalidated, confmatchtype = 's',
	  confrelid, confkey, confdeltype::text, confupdtype::text
	FROM pg_constraint k LEFT JOIN pg_description d ON d.objoid = k.oid AND d.classoid = 'pg_constraint'::regclass
	WHERE k.oid >= 16384 AND contype IN ('c', 'f')
	UNION ALL
	SELECT indexrelid, coalesce(inhparent, 0), CASE WHEN indisexclusion THEN 'x' ELSE 'u' END, relname::text, indrelid, 0,
	  coalesce(d.description, own.description, ''), (indkey::int2[])[0:indnkeyatts - 1], coalesce(indexprs::text, ''),
	  coalesce(indpred::text, ''), NOT indimmediate, true, NOT indnullsnotdistinct, 0, NULL, '', ''
	FROM pg_index i JOIN pg_class c ON c.oid = indexrelid
	LEFT JOIN pg_inherits ON inhrelid = indexrelid
	LEFT JOIN pg_constraint k ON conindid = indexrelid AND contype IN ('p', 'u', 'x')
	LEFT JOIN pg_description d ON d.objoid = k.oid AND d.classoid = 'pg_constraint'::regclass
	LEFT JOIN pg_description own ON own.objoid = indexrelid AND own.classoid = 'pg_class'::regclass
	WHERE indrelid >= 16384 AND (indisunique OR indisexclusion)
	UNION ALL
	SELECT 0, 0, 'n', '', 0, oid, '', NULL, '', '', false, true, false, 0, NULL, '', '' FROM pg_type WHERE oid >= 16384 AND typnotnull
	ORDER BY 4, 3`

func (c *Catalog) readConstraints() *constraints {
	if c.constraints != nil {
		return c.constraints
	}
	read := &constraints{
		byOwner: map[*Object][]*Constraint{}, byTarget: map[*Relation][]*Constraint{}, generations: map[*Relation]map[int]*nodetree.Tree{},
	}
	c.constraints = read

	// OIDs are unique only within one catalog, and these come from two.
	type id struct {
		oid  uint32
		kind ConstraintKind
	}
	byID, parents := map[id]*Constraint{}, map[*Constraint]id{}
	var oid, parent, table, domain, target uint32
	var expression, predicate string
	var row Constraint
	dest := []any{&oid, &parent, &row.Kind, &row.Name, &table, &domain, &row.Comment, &row.Key, &expression, &predicate,
		&row.Deferrable, &row.Validated, &row.IgnoresNulls, &target, &row.TargetKey, &row.onDelete, &row.onUpdate}
	sql := constraintsSQL
	if c.ServerVersion < 150000 {
		sql = strings.Replace(sql, "indnullsnotdistinct", "false", 1)
	}
	c.read(c.generationsQuery(read), query{sql, nil, dest, func() {
		k := row
		k.Table, k.Domain, k.Target = c.relations[table], c.types[domain], c.relations[target]
		k.Expression, k.Predicate = nodetree.New(expression), nodetree.New(predicate)
		if k.Table != nil || k.Domain != nil {
			read.add(&k)
			byID[id{oid, k.Kind}] = &k
			if parent != 0 {
				parents[&k] = id{parent, k.Kind}
			}
		}
	}})
	for _, rel := range c.sortedRelations {
		if !rel.IsTable() || rel.IsBuiltin() {
			continue
		}
		for _, column := range rel.Columns() {
			if column.NotNull {
				read.add(&Constraint{Kind: NotNullConstraint, Name: column.Name, Table: rel, Key: []int{column.Number}, Validated: !column.notNullUnchecked})
			}
		}
	}
	for _, k := range read.all {
		k.Parent = byID[parents[k]]
		if (k.Kind == CheckConstraint || k.Kind == NotNullConstraint) && k.Table != nil && k.Table.IsPartition {
			k.Parent = read.inherited(k)
		}
	}
	return read
}

func (all *constraints) add(k *Constraint) {
	all.all = append(all.all, k)
	all.byOwner[k.Owner()] = append(all.byOwner[k.Owner()], k)
	if k.Target != nil {
		all.byTarget[k.Target] = append(all.byTarget[k.Target], k)
	}
}

// inherited returns the constraint that a partition's CHECK or NOT NULL comes from, or nil. Only their names link the two.
func (all *constraints) inherited(k *Constraint) *Constraint {
	for _, parent := range k.Table.Parents {
		candidates := all.byOwner[&parent.Object]
		i := slices.IndexFunc(candidates, func(other *Constraint) bool { return other.Kind == k.Kind && other.Name == k.Name })
		if i >= 0 {
			return candidates[i]
		}
	}
	return nil
}

func (c *Catalog) generationsQuery(into *constraints) query {
	const sql = `SELECT adrelid, adnum, adbin::text FROM pg_attrdef JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum WHERE attgenerated <> ''`
	var table uint32
	var number int
	var tree string
	return query{sql, nil, []any{&table, &number, &tree}, func() {
		rel := c.relations[table]
		if into.generations[rel] == nil {
			into.generations[rel] = map[int]*nodetree.Tree{}
		}
		into.generations[rel][number] = nodetree.New(tree)
	}}
}

// Domains returns all domains, in no particular order.
func (c *Catalog) Domains() (domains []*Type) {
	for _, t := range c.types {
		if t.DomainOf != nil {
			domains = append(domains, t)
		}
	}
	return domains
}
