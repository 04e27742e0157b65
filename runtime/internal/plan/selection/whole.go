package selection

import (
	"cmp"
	"slices"
	"sync"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Whole returns a Partial selection for each declared type, with __typename and every stored field at every depth. The
// sets of recursive types refer to each other, so a walk must follow the data in order to end.
func Whole(s *schema.Schema) map[string]*Set {
	sets := map[string]*Set{}
	for name := range s.Types {
		sets[name] = &Set{Type: name, Partial: true, Fields: []*Field{{Alias: "__typename", Name: "__typename"}}}
	}
	for name, t := range s.Types {
		for _, declared := range t.Fields {
			f := &Field{Alias: declared.Name, Name: declared.Name, Sub: sets[declared.Type.Named()]}
			describe(s, f, s.GraphQL.Types[name])
			sets[name].Fields = append(sets[name].Fields, f)
		}
	}
	return sets
}

// Complete returns a function that gives the selection of every field of the named type. Writing a value with that selection
// checks all of it, whatever a request selects. An entity's selection stays Partial, because an entity may lack fields, as it
// may in a cascade. whole is the result of [Whole].
func Complete(s *schema.Schema, whole map[string]*Set) func(name string) *Set {
	sets := map[string]*Set{}
	var required func(name string) *Set
	required = func(name string) *Set {
		if t := s.Types[name]; t == nil || t.Source != nil || sets[name] != nil {
			return cmp.Or(sets[name], whole[name])
		}
		set := &Set{Type: name}
		sets[name] = set
		for _, f := range whole[name].Fields {
			f = new(*f)
			if f.Sub != nil {
				f.Sub = required(f.Sub.Type)
			}
			set.Fields = append(set.Fields, f)
		}
		return set
	}
	return required
}

// Required returns a mutation's field with the [Complete] selection of its result.
func Required(s *schema.Schema, op *artifact.Operation, whole map[string]*Set) *Field {
	required := Complete(s, whole)
	f := &Field{Alias: op.Name, Name: op.Name, Sub: required(op.Returns.Named())}
	describe(s, f, s.GraphQL.Mutation)
	if s.Unions[op.Returns.Named()] != nil {
		f.Sub = &Set{Type: op.Returns.Named()}
		for _, name := range s.Members(f.Sub.Type) {
			f.Sub.addMember(required(name), s.Types)
		}
	}
	return f
}

// A Readable caches, for each role, the result of [Whole] without the fields that the role may not read. It is safe for
// concurrent use.
type Readable struct {
	Schema *schema.Schema
	Whole  map[string]*Set // the result of Whole(Schema)

	byRole sync.Map
}

// By returns the selections that a role may read, by type name.
func (r *Readable) By(role string) map[string]*Set {
	if r.Schema.Declared.Restricted == nil {
		return r.Whole
	}
	sets, ok := r.byRole.Load(role)
	if !ok {
		sets, _ = r.byRole.LoadOrStore(role, readable(r.Schema, role))
	}
	return sets.(map[string]*Set)
}

func readable(s *schema.Schema, role string) map[string]*Set {
	sets := Whole(s)
	for _, set := range sets {
		set.Fields = slices.DeleteFunc(set.Fields, func(f *Field) bool {
			return f.Def != nil && (!s.Declared.Allows(role, set.Type+"."+f.Name) || !s.Declared.Allows(role, f.Def.Type.Name()))
		})
	}
	return sets
}

func isJSON(t artifact.TypeRef) bool {
	s := scalar.Lookup(t.Named())
	return s != nil && s.TakesJSON()
}

// JSONFields appends the JSON fields at any depth of a set to names, in the form "Type.field". A client's cache needs the
// list because it has no schema. It would otherwise mistake a __typename inside a user's JSON for an entity.
func JSONFields(s *schema.Schema, names []string, set *Set, visited map[*Set]bool) []string {
	if visited[set] {
		return names
	}
	visited[set] = true
	for _, f := range set.Fields {
		if f.Sub != nil {
			names = JSONFields(s, names, f.Sub, visited)
		} else if f.Def != nil && isJSON(s.Types[set.Type].Field(f.Name).Type) {
			names = append(names, set.Type+"."+f.Name)
		}
	}
	return names
}
