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

// rest gives each call its route. No call yields to another, since a new one would then move a route that is in use.
func (s settler) rest(policy *artifact.REST) {
	written := map[*surface.Call]*artifact.Route{}
	for _, r := range policy.Routes {
		among, what := s.api.Mutations, "mutation, which "+r.Method+" is for"
		switch r.Method {
		case "":
			among, what = s.calls(), "query or mutation"
		case http.MethodGet:
			among, what = s.api.Queries, "query, which GET is for"
		}
		s.checkName(r, r.Name, among, what)
		for _, c := range among {
			if c.Name == r.Name {
				written[c] = r
			}
		}
	}

	policy.Routes = nil
	taken := map[string]*artifact.Route{http.MethodGet + " " + artifact.OpenAPIPath: {Name: "the OpenAPI document"}}
	locations := map[*artifact.Type]string{}
	for _, c := range s.calls() { // the queries first, which a Location leads to
		r := written[c]
		switch {
		case r == nil:
			r = s.usual(c)
			s.Mark(r, s.Pos(declaration(c)))
		case r.Method == "" || !s.fits(r, c):
			continue
		}
		key := r.Method + " " + r.Shape()
		if other := taken[key]; other != nil {
			at := cmp.Or(written[c], written[s.api.CallOf(other)], r)
			s.Error(at, diag.NameClash, "the route %s %s is needed by both %s and %s", at.Method, at.Path, other.Name, c.Name).
				Fix(`give one its own under [rest.routes], as in %s = "%s %s/%s", or false for none`, at.Name, at.Method, at.Path, at.Name)
		}
		taken[key] = r
		if c.IsByID() && len(artifact.Placeholders(r.Path)) == len(c.Args) {
			locations[c.Source] = r.Path
		}
		if t := s.subject(c); t != nil && c.Operation.Kind == artifact.Create && c.Result.NamedType == t.Name {
			r.Location = locations[t]
		}
		policy.Routes = append(policy.Routes, r)
	}
}

// fits checks the placeholders of a route that was written.
func (s settler) fits(r *artifact.Route, c *surface.Call) bool {
	all := artifact.Placeholders(r.Path)
	for i, name := range all {
		if !s.isPlain(s.api.TypeAt(c, name)) || slices.Contains(all[:i], name) {
			s.Error(r, diag.BadValue, "the route of %s cannot have {%s}", c.Name, name).
				Fix("name an argument, as in {id}, or a field of one, as in {input.id}; each once, and no list, object or JSON")
			return false
		}
	}
	return true
}

// isPlain reports whether a segment can hold a value of the type. t may be nil.
func (s settler) isPlain(t *ast.Type) bool {
	return t != nil && t.Elem == nil && s.api.Def(t).IsLeafType() && !s.api.TakesJSON(s.api.Def(t))
}

var methods = map[artifact.Kind]string{"": http.MethodGet, artifact.Update: http.MethodPatch, artifact.Delete: http.MethodDelete}

// usual returns a call's route on its resource or, failing that, under its own name.
func (s settler) usual(c *surface.Call) *artifact.Route {
	kind := cmp.Or(c.Operation, &artifact.Operation{}).Kind
	r := &artifact.Route{Method: cmp.Or(methods[kind], http.MethodPost), Path: "/" + c.Name, Name: c.Name}
	switch t := s.subject(c); {
	case c.IsByID():
		r.Path = cmp.Or(s.member(c.Source, c), r.Path)
	case t == nil:
	case kind == artifact.Create:
		r.Path = s.collection(t)
	default:
		r.Path = cmp.Or(s.member(t, c), r.Path)
	}
	return r
}

// subject returns the type that a mutation creates, updates or deletes, if it has a source. The name counts first, as
// deleteComment may return a Boolean, or the post.
func (s settler) subject(c *surface.Call) *artifact.Type {
	if !c.IsMutation() || c.Operation.Kind == artifact.Custom {
		return nil
	}
	_, noun, _ := strings.Cut(names.Snake(c.Name), "_")
	if i := slices.IndexFunc(s.Types, func(t *artifact.Type) bool { return t.Source != nil && names.Snake(t.Name) == noun }); i >= 0 {
		return s.Types[i]
	}
	if t := s.api.Types[c.Result.NamedType]; t != nil && t.Source != nil {
		return t
	}
	return nil
}

func (s settler) collection(t *artifact.Type) string {
	return "/" + cmp.Or(t.Source.List, s.NewSource(t.Name, "").List)
}

// member returns the path of one row, or "" unless the call takes all of its key.
func (s settler) member(t *artifact.Type, c *surface.Call) string {
	keys := t.Source.KeyFields
	if !t.Source.Exposed {
		keys = []string{"id"}
	}
	var places []string // the arguments, and then their fields
	for _, arg := range c.Args {
		places = append(places, arg.Name)
	}
	for _, arg := range c.Args {
		for _, f := range s.api.Def(arg.Type).Fields {
			if len(c.Args) == 1 { // beside other arguments, an object may be of anything
				places = append(places, arg.Name+"."+f.Name)
			}
		}
	}
	path := s.collection(t)
	for _, key := range keys {
		key = names.Snake(key)
		spellings := []string{key, names.Snake(t.Name) + "_" + key, "p_" + key}
		i := slices.IndexFunc(places, func(place string) bool {
			return slices.Contains(spellings, names.Snake(place[strings.Index(place, ".")+1:])) && s.isPlain(s.api.TypeAt(c, place))
		})
		if i < 0 {
			return ""
		}
		path += "/{" + places[i] + "}"
		places = slices.Delete(places, i, i+1)
	}
	if keys == nil {
		return ""
	}
	return path
}
