package dbdecl

import (
	"slices"
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// A foreignKey is a foreign key of the relation child, which refers to parent.
type foreignKey struct {
	*catalog.ForeignKey
	child, parent               *relation // parent is nil if it is not in an exposed schema
	childColumns, parentColumns []string
}

// declareRelationships adds a field at both ends of each foreign key between exposed relations.
func (e *exposer) declareRelationships() {
	byOID := map[uint32]*relation{}
	for _, rel := range e.relations {
		byOID[rel.OID] = rel
	}
	var keys []foreignKey
	for _, child := range e.relations {
		for _, k := range child.ForeignKeys() {
			key := foreignKey{k, child, byOID[k.Target.OID], child.ColumnNames(k.Columns), k.Target.ColumnNames(k.TargetColumns)}
			if !k.Derived && e.checkForeignKey(key) {
				keys = append(keys, key)
			}
		}
	}
	// Add the fields that lead to parents first, so that a table's own foreign keys have the first choice of names.
	for _, key := range keys {
		e.relateToParent(key)
	}
	for _, key := range keys {
		e.relateToChildren(key)
	}
}

// checkForeignKey returns true if a foreign key can become relationships. Otherwise it reports why not, unless one of
// the two relations was excluded or already has a finding of its own.
func (e *exposer) checkForeignKey(key foreignKey) bool {
	child, parent := key.child, key.parent
	what := "the foreign key (" + strings.Join(key.childColumns, ", ") + ") of " + child.SQL
	sameKind := func(a, b string) bool { return child.comparedAs(a) == parent.comparedAs(b) }
	switch {
	case key.Target.IsPartition && child.typ != nil:
		e.leaveOut(what, "it refers to a partition", "declare a relationship to the partitioned table")
	case parent == nil:
	case child.typ != nil && parent.declared, child.declared && parent.typ != nil:
		e.note("%s does not become a relationship, because one of its tables has a declared type; you can declare the relationship", what)
	case child.typ == nil || parent.typ == nil:
	case key.Period:
		e.leaveOut(what, "its PERIOD matches rows by overlap, and a relationship joins by equality",
			"declare a list that joins by the other columns, or write a computed field that tests the overlap")
	case !child.allJoinable(key.childColumns) || !parent.allJoinable(key.parentColumns):
		e.leaveOut(what, "one of its columns is not exposed, or is a list, JSON or spatial", "declare the relationship yourself")
	case !slices.EqualFunc(key.childColumns, key.parentColumns, sameKind):
		e.leaveOut(what, "its columns and the ones that they refer to have different types",
			"give them the same type, or declare the relationship on a view that casts them")
	default:
		return true
	}
	return false
}

func (rel *relation) allJoinable(columns []string) bool {
	return !slices.ContainsFunc(columns, func(name string) bool { return !rel.joinable(name) })
}

// comparedAs returns a name for a column's kind of type. Two columns can be joined without a cast if these names are equal.
func (rel *relation) comparedAs(column string) string {
	t := rel.Column(column).Type.Base()
	switch t.Builtin() {
	case "int2", "int4", "int8", "numeric":
		return "number"
	case "text", "varchar", "bpchar":
		return "text"
	case "timestamp", "timestamptz":
		return "timestamp"
	}
	return t.SQL
}

// stem returns the name of the key's column without _id or fk_: author for author_id. Several are joined with _and_.
func (key foreignKey) stem() string {
	var words []string
	for _, column := range key.childColumns {
		words = append(words, strings.TrimPrefix(strings.TrimSuffix(names.Snake(column), "_id"), "fk_"))
	}
	return strings.Join(words, "_and_")
}

// alwaysFindsParent reports whether every child row refers to a parent row that exists and that no policy can hide.
func (key foreignKey) alwaysFindsParent() bool {
	nullable := func(column string) bool { return !key.child.fields[column].Type.NonNull() }
	return key.Validated && !key.child.HasInheritors() && !key.Target.RowSecurity && !slices.ContainsFunc(key.childColumns, nullable)
}

// isOneToOne reports whether at most one child row can refer to each parent row.
func (key foreignKey) isOneToOne() bool {
	unique := func(index *catalog.Index) bool { return index.Valid && index.UniqueOn(key.Columns) }
	return !key.child.HasInheritors() && slices.ContainsFunc(key.child.Indexes(), unique)
}

// hasSibling reports whether the child has a foreign key on other columns to the same parent.
func (key foreignKey) hasSibling() bool {
	return slices.ContainsFunc(key.child.ForeignKeys(), func(other *catalog.ForeignKey) bool {
		return !other.Derived && other.Target == key.Target && !slices.Equal(other.Columns, key.Columns)
	})
}

// relateToParent adds a field such as Order.buyer, or Order.customerByBuyer if that name is taken.
func (e *exposer) relateToParent(key foreignKey) {
	t := artifact.TypeRef(key.parent.typ.Name)
	if key.alwaysFindsParent() {
		t += "!"
	}
	table := singular(key.parent.Name)
	preferred := table
	if len(key.childColumns) == 1 && key.stem() != "id" {
		preferred = key.stem()
	}
	e.relate(key.child, key.parent, key.childColumns, key.parentColumns, t, []string{preferred, table + "_by_" + key.stem()})
}

// relateToChildren adds a field such as Customer.orders, or Customer.ordersByBuyer if that name is taken or ambiguous.
func (e *exposer) relateToChildren(key foreignKey) {
	child := key.child
	t, name := artifact.TypeRef("["+child.typ.Name+"!]!"), inflection.Plural(names.Snake(child.Name))
	if key.isOneToOne() {
		t, name = artifact.TypeRef(child.typ.Name), singular(child.Name)
	}
	choices := []string{name, name + "_by_" + key.stem()}
	if key.hasSibling() {
		choices = choices[1:]
	}
	e.relate(key.parent, child, key.parentColumns, key.childColumns, t, choices)
}

// relate adds a relationship of type t, under the first of choices that is free. It adds nothing if the project has
// already declared the same relationship under one of those names.
func (e *exposer) relate(from, to *relation, fromColumns, toColumns []string, t artifact.TypeRef, choices []string) {
	var on []*artifact.Join
	for i := range fromColumns {
		on = append(on, &artifact.Join{
			Own:   artifact.Side{Name: from.fields[fromColumns[i]].Name},
			Other: artifact.Side{Name: to.fields[toColumns[i]].Name},
		})
	}
	sameJoin := func(a, b *artifact.Join) bool { return *a == *b }
	for _, choice := range choices {
		name := e.fieldName(choice)
		existing := from.typ.Field(name)
		if existing == nil && validName(name) && !operator.IsLogical(name) {
			f := &artifact.Field{Name: name, Type: t}
			e.mark(f)
			from.typ.Fields = append(from.typ.Fields, f)
			e.Joins[f] = on
			return
		}
		if existing != nil && existing.Type.Named() == t.Named() && slices.EqualFunc(e.Joins[existing], on, sameJoin) {
			return
		}
	}
	e.leaveOut("the relationship from "+from.SQL+" to "+to.SQL,
		"the name "+e.fieldName(choices[0])+" is taken, or is not valid in GraphQL", "declare it under another name")
}
