package sqlgen

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// This file lets filters and sorts use a computed field.

// computedOperand returns the value of a computed field that returns a scalar.
func (b *builder) computedOperand(r row, op *artifact.Operation) operand {
	b.Nested = true // the function may run a query for each row
	as := op.Call.Compare
	return operand{expr: b.callExpr(op, nil, r), typ: op.Returns, as: *as}
}

// computedRows returns the rows that a computed field returns. A function that finds no row returns one of nulls.
func (b *builder) computedRows(r row, op *artifact.Operation) scope {
	call := b.callExpr(op, nil, r)
	s := b.relationRows(b.schema.Types[op.Returns.Named()])
	s.relation = call
	return s.and("NOT (" + s.Alias + ".* IS NULL)")
}

// reachedRows returns the rows that a filter or a sort reaches through a relationship or a computed field of r. isAggregate
// is true if name is that of their aggregate.
func (b *builder) reachedRows(r row, name string) (s scope, isAggregate bool) {
	if rel := r.Type.Relationship(name); rel != nil {
		return b.related(r, rel), name == rel.Aggregate
	}
	for _, op := range b.schema.Computed[r.Type.Name] {
		if op.Name == name || op.Aggregate == name {
			return b.computedRows(r, op), name == op.Aggregate
		}
	}
	panic("sqlgen: " + r.Type.Name + " has no member " + name)
}

// computedScalar returns the named computed field of r's type if it returns a value to compare, and otherwise nil.
func (b *builder) computedScalar(r row, name string) *artifact.Operation {
	if op := b.schema.ComputedField(r.Type.Name, name); op != nil && op.Call.Compare != nil {
		return op
	}
	return nil
}
