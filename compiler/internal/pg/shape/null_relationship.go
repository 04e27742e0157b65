package shape

import (
	"cmp"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Operand is one side of an equality that a relationship joins by. It is either Column of Relation, or Key of Object.
type Operand struct {
	Relation *catalog.Relation
	Column   string
	Object   *Shape
	Key      string
}

// NoMatch returns why the relation other may have no row in which each of its operands equals the one in own. It returns nil
// if a foreign key guarantees such a row.
func (d *Deriver) NoMatch(own []Operand, other *catalog.Relation, others []Operand) *Null {
	var null *Null
	var wants []want
	exprs := map[placed][]origin{}
	view := d.viewScope(other)
	for i, operand := range own {
		from, valueNull := d.operandOrigin(operand)
		null = cmp.Or(null, valueNull)
		if column := others[i].Relation.Column(others[i].Column); column != nil {
			wants = append(wants, want{column.Number, from})
			if view != nil {
				exprs[view.output(column.Number)] = append(exprs[view.output(column.Number)], from)
			}
			continue
		}
		built := others[i].Object.built(others[i].Key)
		if view == nil || built.scope == nil || built.scope.selection != view.selection {
			return unproved
		}
		exprs[built] = append(exprs[built], from)
	}
	switch {
	case other.Kind != catalog.View || view == nil:
		return cmp.Or(d.findInTable(other, nil, wants), null)
	case len(wants) == len(own):
		return cmp.Or(d.findOutput(view, wants), null)
	}
	return cmp.Or(d.findSelected(view, exprs), null)
}

// operandOrigin returns where an operand's value is copied from, and why it can be null.
func (d *Deriver) operandOrigin(o Operand) (origin, *Null) {
	column := o.Relation.Column(o.Column)
	if column == nil {
		built := o.Object.built(o.Key)
		if built.scope == nil || o.Relation != nil && o.Relation.Kind != catalog.View {
			return origin{}, nil
		}
		return d.originOf(built), o.Object.Nulls[o.Key]
	}
	null, view := d.ColumnNull(o.Relation, o.Column), d.viewScope(o.Relation)
	switch {
	case o.Relation.Kind != catalog.View:
		return origin{table: o.Relation, column: column.Number}, null
	case view == nil || view.query.Child("setOperations") != nil:
		return origin{}, null
	}
	return d.originOf(view.output(column.Number)), null
}

// built returns the expression that a key of an object is built from, if there is just one.
func (s *Shape) built(key string) placed {
	if s == nil {
		return placed{}
	}
	return s.members[key].from
}
