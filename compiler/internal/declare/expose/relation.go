package expose

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A relation is a table or a view in an exposed schema, and what has been declared for it so far.
type relation struct {
	*catalog.Relation
	columns  []catalog.Column           // those that a caller may read
	declared bool                       // some declared type reads it
	partial  bool                       // callers may not read all of its columns
	typ      *artifact.Type             // nil unless it is exposed
	fields   map[string]*artifact.Field // by column
	followed []foreignKey               // those that became relationships
}

// findRelations returns the relations of the exposed schemas. It leaves out partitions, which are read through their parent, and
// relations that belong to an extension.
func findRelations(cat *catalog.Catalog, schemas []string) []*relation {
	var relations []*relation
	for _, rel := range cat.RelationsIn(schemas...) {
		if !rel.IsPartition && !rel.FromExtension {
			relations = append(relations, &relation{Relation: rel, columns: slices.Clone(rel.Columns())})
		}
	}
	return relations
}

// A foreignKey is a foreign key with the names of the columns at its two ends.
type foreignKey struct {
	*catalog.ForeignKey
	own, other []string
}

// foreignKeys returns the foreign keys that were declared on the relation.
func (rel *relation) foreignKeys() []foreignKey {
	var keys []foreignKey
	for _, key := range rel.ForeignKeys() {
		if !key.Derived {
			keys = append(keys, foreignKey{key, rel.ColumnNames(key.Columns), key.Target.ColumnNames(key.TargetColumns)})
		}
	}
	return keys
}

// alwaysFindsParent reports whether the row that a foreign key refers to always exists, and no policy can hide it.
func (rel *relation) alwaysFindsParent(key foreignKey) bool {
	return key.Validated && !rel.HasInheritors() && !key.Target.RowSecurity
}

// isOneToOne reports whether at most one of the relation's rows can refer to any row through a foreign key.
func (rel *relation) isOneToOne(key foreignKey) bool {
	return !rel.HasInheritors() && slices.ContainsFunc(rel.Indexes(), func(index *catalog.Index) bool { return index.Valid && index.UniqueOn(key.Columns) })
}

func userSchemas(cat *catalog.Catalog) []string {
	var names []string
	for _, schema := range cat.Schemas() {
		if !catalog.IsSystemSchema(schema.Name) {
			names = append(names, schema.Name)
		}
	}
	return names
}
