package diff

import "github.com/fraiseql-go/fraiseql/internal/artifact"

// comparisons reports fields that keep their GraphQL type, but are now filtered, sorted or printed as a different SQL
// type.
func (d *differ) comparisons(typename string, was, is []*artifact.Field) {
	for name, f := range inBoth(was, is, func(f *artifact.Field) string { return f.Name }) {
		if f.old.Nested == nil || f.new.Nested == nil || f.old.Type.Named() != f.new.Type.Named() {
			continue
		}
		path, before, after := typename+"."+name, *f.old.Nested, *f.new.Nested
		if before.Array != after.Array {
			continue // The SDL shows that change.
		}
		sameOrder := before.Matches(after) && before.Collation == after.Collation &&
			before.Nondeterministic == after.Nondeterministic && before.OperatorSchema() == after.OperatorSchema()
		if !sameOrder {
			d.add(Dangerous, "BINDING_CHANGED", path, "is now filtered and sorted as %q, and was as %q", after, before)
		} else if f.new.Type.Named() != "DateTime" {
			d.zoned(path, f.old.Zoned || before.IsZoned(), f.new.Zoned || after.IsZoned())
		}
	}
}

// zoned compares whether a value is converted to UTC. A DateTime always is.
func (d *differ) zoned(path string, was, is bool) {
	zone := map[bool]string{false: "as the database prints it", true: "in UTC"}
	d.binding(path, "is sent", zone[was], zone[is])
}
