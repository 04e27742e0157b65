package resolvers

import (
	"reflect"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// bindRoot binds the queries and mutations for which Root has code.
func (s *Set) bindRoot(sdl *engineSDL) error {
	if s.Root == nil {
		return nil
	}
	queries, mutations := s.implemented("Query"), s.implemented("Mutation")
	root := s.Root
	if len(queries) == 0 {
		root = onlyMutations{root}
	}
	engine, err := s.newEngine(sdl.ofRoots(queries, mutations), root)
	for _, r := range slices.Concat(queries, mutations) {
		s.engines[r] = engine
	}
	return err
}

// implemented returns the resolvers of Query or Mutation for which graph-gophers can find a method or a struct field.
func (s *Set) implemented(operation string) []*artifact.Resolver {
	normal := func(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }
	t := reflect.TypeOf(rootOf(s.Root, operation))
	if t == nil {
		return nil
	}
	has := map[string]bool{}
	for method := range t.Methods() {
		has[normal(method.Name)] = true
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.Struct {
		for _, field := range reflect.VisibleFields(t) {
			if field.IsExported() {
				has[normal(field.Name)], has[normal(field.Tag.Get("graphql"))] = true, true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(s.Schema.Resolvers[operation]), func(r *artifact.Resolver) bool { return !has[normal(r.Name)] })
}

// rootOf returns the value that resolves Query or Mutation. graph-gophers gets it from a method of that name, if there is one.
func rootOf(root any, operation string) any {
	method := reflect.ValueOf(root).MethodByName(operation)
	if method.IsValid() && method.Type().NumIn() == 0 && method.Type().NumOut() == 1 {
		return method.Call(nil)[0].Interface()
	}
	return root
}

// onlyMutations wraps a root that resolves only mutations, because graph-gophers requires a Query type.
type onlyMutations struct{ root any }

func (m onlyMutations) Query() *onlyMutations { return &m }
func (onlyMutations) Unused() bool            { return false }
func (m onlyMutations) Mutation() any         { return rootOf(m.root, "Mutation") }
