package routes

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// assignREST gives each call the route that [rest.routes] sets for it, or else its default route. A clash is an error. If
// one call moved aside instead, adding a call could change a route that clients already use.
func (a assigner) assignREST(policy *artifact.REST) {
	configured := map[*surface.Call]*artifact.Route{}
	for _, r := range policy.Routes {
		among, what := a.api.Mutations, "mutation, so it cannot have a "+r.Method+" route"
		switch r.Method {
		case "":
			among, what = a.calls(), "query or mutation"
		case http.MethodGet:
			among, what = a.api.Queries, "query, so it cannot have a GET route"
		}
		a.checkName(r, r.Name, among, what)
		for _, c := range among {
			if c.Name == r.Name {
				configured[c] = r
			}
		}
	}

	policy.Routes = nil
	taken := map[string]*artifact.Route{http.MethodGet + " " + artifact.OpenAPIPath: {Name: "the OpenAPI document"}}
	locations := map[*artifact.Type]string{}
	for _, c := range a.calls() { // queries come first, because the Location of a create is the route of a query
		r := configured[c]
		switch {
		case r == nil:
			r = a.defaultRoute(c)
			a.Mark(r, a.Pos(declaration(c)))
		case r.Method == "" || !a.checkPlaceholders(r, c):
			continue
		}
		key := r.Method + " " + r.Shape()
		if other := taken[key]; other != nil {
			at := cmp.Or(configured[c], configured[a.api.CallOf(other)], r)
			a.Error(at, diag.NameClash, "the route %s %s is needed by both %s and %s", at.Method, at.Path, other.Name, c.Name).
				Fix(`give one of them another route under [rest.routes], as in %s = "%s %s/%s", or turn its route off with false`, at.Name, at.Method, at.Path, at.Name)
		}
		taken[key] = r
		if c.IsByID() && len(artifact.Placeholders(r.Path)) == len(c.Args) {
			locations[c.Source] = r.Path
		}
		t := a.subject(c)
		if t != nil && c.Operation.Kind == artifact.Create && c.Result.NamedType == t.Name {
			r.Location = locations[t]
		}
		policy.Routes = append(policy.Routes, r)
	}
}

// checkPlaceholders checks that each placeholder of a configured route names a different plain argument of the call.
func (a assigner) checkPlaceholders(r *artifact.Route, c *surface.Call) bool {
	all := artifact.Placeholders(r.Path)
	for i, name := range all {
		if !a.isPlain(a.api.TypeAt(c, name)) || slices.Contains(all[:i], name) {
			a.Error(r, diag.BadValue, "the route of %s cannot have {%s}", c.Name, name).
				Fix("a placeholder must name an argument, as in {id}, or a field of one, as in {input.id}; it can appear only once, and cannot be a list, an object or JSON")
			return false
		}
	}
	return true
}

// isPlain reports whether a path segment can hold a value of type t, which may be nil.
func (a assigner) isPlain(t *ast.Type) bool {
	return t != nil && t.Elem == nil && a.api.Def(t).IsLeafType() && !a.api.TakesJSON(a.api.Def(t))
}

var methods = map[artifact.Kind]string{"": http.MethodGet, artifact.Update: http.MethodPatch, artifact.Delete: http.MethodDelete}

// defaultRoute returns a route on the call's resource, such as PATCH /posts/{id}. If the call has no resource, or does
// not take its key, the path is the call's own name.
func (a assigner) defaultRoute(c *surface.Call) *artifact.Route {
	kind := cmp.Or(c.Operation, &artifact.Operation{}).Kind
	r := &artifact.Route{Method: cmp.Or(methods[kind], http.MethodPost), Path: "/" + c.Name, Name: c.Name}
	t := a.subject(c)
	switch {
	case c.IsByID():
		r.Path = cmp.Or(a.rowPath(c.Source, c), r.Path)
	case t == nil:
	case kind == artifact.Create:
		r.Path = a.listPath(t)
	default:
		r.Path = cmp.Or(a.rowPath(t, c), r.Path)
	}
	return r
}

// subject returns the type with a source that a mutation creates, updates or deletes, or nil. The mutation's name is
// tried before its result, because deleteComment may return a Boolean or the comment's post.
func (a assigner) subject(c *surface.Call) *artifact.Type {
	if !c.IsMutation() || c.Operation.Kind == artifact.Custom {
		return nil
	}
	_, noun, _ := strings.Cut(names.Snake(c.Name), "_")
	for _, t := range a.Types {
		if t.Source != nil && names.Snake(t.Name) == noun {
			return t
		}
	}
	if t := a.api.Types[c.Result.NamedType]; t != nil && t.Source != nil {
		return t
	}
	return nil
}

func (a assigner) listPath(t *artifact.Type) string {
	return "/" + cmp.Or(t.Source.List, a.NewSource(t.Name, "").List)
}

// rowPath returns the path of one row of t, such as /posts/{id}. It returns "" unless the call takes every part of the key.
func (a assigner) rowPath(t *artifact.Type, c *surface.Call) string {
	keys := t.Source.KeyFields
	if !t.Source.Exposed {
		keys = []string{"id"}
	}
	if keys == nil {
		return ""
	}
	var places []string // what a placeholder can name
	for _, arg := range c.Args {
		places = append(places, arg.Name)
	}
	// Look inside an input only if it is the sole argument. Otherwise its id may belong to another type.
	if len(c.Args) == 1 {
		for _, f := range a.api.Def(c.Args[0].Type).Fields {
			places = append(places, c.Args[0].Name+"."+f.Name)
		}
	}
	path := a.listPath(t)
	for _, key := range keys {
		key = names.Snake(key)
		spellings := []string{key, names.Snake(t.Name) + "_" + key, "p_" + key}
		i := slices.IndexFunc(places, func(place string) bool {
			name := place[strings.Index(place, ".")+1:]
			return slices.Contains(spellings, names.Snake(name)) && a.isPlain(a.api.TypeAt(c, place))
		})
		if i < 0 {
			return ""
		}
		path += "/{" + places[i] + "}"
		places = slices.Delete(places, i, i+1)
	}
	return path
}
