package artifact

import "slices"

// Resolver is a field that the embedding program's Go code answers. The SDL has its arguments and its type.
type Resolver struct {
	// Of is Query, Mutation, or the name of a declared type.
	Of   string `json:"of"`
	Name string `json:"name"`
	// Needs is set for a field of a declared type. It selects what the resolver is given of each row, as in "id author { name }".
	Needs string `json:"needs,omitempty"`
	// NonNull is set for a mutation that was declared non-null, which decides the type of its Go result. The SDL has it as
	// nullable, because its failure would otherwise erase the results of earlier mutations, which have committed.
	NonNull bool `json:"non_null,omitempty"`
}

// String returns the field's schema coordinate, such as "Post.readingTime".
func (r *Resolver) String() string { return r.Of + "." + r.Name }

// IsRoot reports whether the field is a query or a mutation.
func (r *Resolver) IsRoot() bool { return r.Of == "Query" || r.Of == "Mutation" }

// Resolver returns the resolver of a type's field, or nil if the field has none.
func (ix Index) Resolver(typename, name string) *Resolver {
	all := ix.Resolvers[typename]
	if i := slices.IndexFunc(all, func(r *Resolver) bool { return r.Name == name }); i >= 0 {
		return all[i]
	}
	return nil
}

// DerivedFields returns the names of a type's fields that a SQL function or a resolver works out from its row. No entry of a
// cascade has their values.
func (ix Index) DerivedFields(typename string) (fields []string) {
	for _, op := range ix.Computed[typename] {
		fields = append(fields, op.Name)
	}
	for _, r := range ix.Resolvers[typename] {
		fields = append(fields, r.Name)
	}
	return fields
}
