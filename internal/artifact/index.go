package artifact

import (
	"slices"
)

// Index finds a schema's types by name.
type Index struct {
	Types  map[string]*Type
	Inputs map[string]*Type
	Enums  map[string]*Enum
	Unions map[string]*Union
	// Computed maps the name of a type to its computed fields, in order.
	Computed map[string][]*Operation
	// Resolvers maps the name of a type, which may be Query or Mutation, to its fields that Go code answers.
	Resolvers map[string][]*Resolver
}

// Index builds an index of s. The index does not see later changes to s.
func (s *Schema) Index() Index {
	ix := Index{Types: map[string]*Type{}, Inputs: map[string]*Type{}, Enums: map[string]*Enum{},
		Unions: map[string]*Union{}, Computed: map[string][]*Operation{}, Resolvers: map[string][]*Resolver{}}
	for _, t := range s.Types {
		ix.Types[t.Name] = t
	}
	for _, t := range s.Inputs {
		ix.Inputs[t.Name] = t
	}
	for _, e := range s.Enums {
		ix.Enums[e.Name] = e
	}
	for _, u := range s.Unions {
		ix.Unions[u.Name] = u
	}
	for _, op := range s.Computed {
		ix.Computed[op.Of] = append(ix.Computed[op.Of], op)
	}
	for _, r := range s.Resolvers {
		ix.Resolvers[r.Of] = append(ix.Resolvers[r.Of], r)
	}
	return ix
}

// ComputedField returns a type's computed field of this name, or nil.
func (ix Index) ComputedField(typename, name string) *Operation {
	for _, op := range ix.Computed[typename] {
		if op.Name == name {
			return op
		}
	}
	return nil
}

// Members returns the member types of the named union. If name is not a union, it returns just name.
func (ix Index) Members(name string) []string {
	if u := ix.Unions[name]; u != nil {
		return u.Members
	}
	return []string{name}
}

// Nests reports whether outer has a field of the type inner, at any depth. Relationships do not count.
func (ix Index) Nests(outer, inner *Type) bool {
	seen := map[*Type]bool{}
	var leads func(f *Field) bool
	leads = func(f *Field) bool {
		next := ix.Types[f.Type.Named()]
		if next == nil || seen[next] {
			return false
		}
		seen[next] = true
		return next == inner || slices.ContainsFunc(next.Fields, leads)
	}
	return slices.ContainsFunc(outer.Fields, leads)
}

// RootFields returns the names of the queries that are generated for the type's source, if it has one.
func (t *Type) RootFields() []string {
	if t.Source == nil {
		return nil
	}
	all := []string{t.Source.List, t.Source.ByID, t.Source.Aggregate, t.Source.Connection}
	return slices.DeleteFunc(all, func(name string) bool { return name == "" })
}

// FieldNames returns the names of the type's fields, without those of its relationships.
func (t *Type) FieldNames() []string {
	names := make([]string, len(t.Fields))
	for i, f := range t.Fields {
		names[i] = f.Name
	}
	return names
}

// Required returns the type's non-null fields. They decide which member of a union a value belongs to.
func (t *Type) Required() []*Field {
	return slices.DeleteFunc(slices.Clone(t.Fields), func(f *Field) bool { return !f.Type.NonNull() })
}

// Field returns the named field, or nil.
func (t *Type) Field(name string) *Field { return findField(t.Fields, name) }

func findField(fields []*Field, name string) *Field {
	for _, f := range fields {
		if f.Name == name {
			return f
		}
	}
	return nil
}

// Label returns the database's label for the enum value with the given GraphQL name, or name if there is no such value.
func (e *Enum) Label(name string) string {
	for _, v := range e.Values {
		if v.Name == name {
			return v.Label
		}
	}
	return name
}

// Allows reports whether role may use an element of the SDL. The element is a type, such as "Post", or a member of a
// type, such as "Post.title".
func (s *Schema) Allows(role, element string) bool {
	roles, restricted := s.Restricted[element]
	return !restricted || slices.Contains(roles, role)
}

// Operations returns all that calls a function: the queries, then the computed fields, then the mutations.
func (s *Schema) Operations() []*Operation { return slices.Concat(s.Queries, s.Computed, s.Mutations) }

// Signatures returns all that has declared arguments and a result: the queries, lookups, computed fields and mutations.
func (s *Schema) Signatures() []*Operation {
	return slices.Concat(s.Queries, s.Lookups, s.Computed, s.Mutations)
}
