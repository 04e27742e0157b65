package blame

import (
	"cmp"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file notes the types that a field's value is converted to. The errors of a conversion name no column, so the runtime
// compares them with the request's own values.

// Conversions returns the conversions that can refuse a field of the mutation that [Analyzer.Mutation] last analysed, in a
// fixed order.
func (a *Analyzer) Conversions() []artifact.Conversion {
	return slices.SortedFunc(maps.Keys(a.conversions), func(a, b artifact.Conversion) int {
		return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Size, b.Size), cmp.Compare(a.Scale, b.Scale))
	})
}

// noteConversion notes that a value is converted to a type, if it is a field as it was sent and the type can refuse it.
// modifier is that of a column, or -1.
func (a *Analyzer) noteConversion(v value, t *catalog.Type, modifier int) {
	for ; t.DomainOf != nil; t = t.DomainOf {
		modifier = max(modifier, t.Modifier)
	}
	if t.ArrayOf != nil {
		a.noteConversion(v.element(), t.ArrayOf, modifier)
		return
	}
	if v.kind != given || v.has(computed|lookedUp) || v.field.typ.IsList() {
		return
	}
	const header = 4 // PostgreSQL adds this to the modifier of these types
	c := artifact.Conversion{Path: v.path(), Type: t.Display}
	from, to := v.field.typ.Named(), t.Builtin()
	switch {
	case modifier >= header && (to == "varchar" || to == "bpchar"):
		c.Size = modifier - header
	case modifier >= header && to == "numeric":
		const signBit = 1 << 10 // the scale has eleven bits, and may be negative
		c.Size, c.Scale = (modifier-header)>>16, ((modifier-header)&(2*signBit-1)^signBit)-signBit
	case v.sqlType == t || t.Category == "S":
		return
	case to == "int2" || from == "String" || from == "ID":
	case from == "Int" || to != "int4" && to != "int8":
		return
	}
	a.conversions[c] = true
}
