// Package routes gives each query and mutation its REST route, and checks that the schema can be served over gRPC. It
// reports routes, methods and field numbers that clash.
package routes

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

type assigner struct {
	*model.Decls
	api *surface.API
}

// Assign writes the REST routes to d.Policy and checks the gRPC settings. It needs the SDL, so it does nothing if an
// earlier stage has reported an error.
func Assign(d *model.Decls) error {
	if d.Policy.REST == nil && d.Policy.GRPC == nil || d.Findings.Count(diag.Error) > 0 {
		return nil
	}
	api, err := surface.Parse(&d.Schema)
	if err != nil {
		return err
	}
	a := assigner{d, api}
	if d.Policy.REST != nil {
		a.assignREST(d.Policy.REST)
	}
	if d.Policy.GRPC != nil {
		a.checkGRPC(d.Policy.GRPC)
	}
	for _, c := range api.Mutations {
		if a.serves(c) {
			a.checkSuccessField(c)
		}
	}
	return nil
}

// serves reports whether a call has a REST route or a gRPC method.
func (a assigner) serves(c *surface.Call) bool {
	if g := a.Policy.GRPC; g != nil {
		name, configured := g.Methods[c.Name]
		if !configured || name != "" {
			return true
		}
	}
	return a.Policy.REST != nil && slices.ContainsFunc(a.Policy.REST.Routes, func(r *artifact.Route) bool { return a.api.CallOf(r) == c })
}

// checkSuccessField reports a mutation whose success field is a String. In the response, a stored false (which is rolled back)
// and a stored "false" (which is committed) would look the same.
func (a assigner) checkSuccessField(c *surface.Call) {
	for _, def := range a.api.GraphQL.PossibleTypes[c.Result.Name()] {
		f := a.api.SuccessField(c, def.Name)
		if f != nil && def.Fields.ForName(f.Name).Type.NamedType == "String" {
			a.Error(f, diag.BadValue, "%s.%s is a String, so REST and gRPC cannot tell whether %s has failed", def.Name, f.Name, c.Name).
				Fix("declare it Boolean, or set %s = false under [rest.routes] and [grpc.methods]", c.Name)
		}
	}
}

func (a assigner) calls() []*surface.Call { return slices.Concat(a.api.Queries, a.api.Mutations) }

// checkName reports a setting whose name is not among the calls. what describes those calls for the message.
func (a assigner) checkName(setting any, name string, among []*surface.Call, what string) {
	if surface.Find(among, name) != nil {
		return
	}
	var names []string
	for _, c := range among {
		names = append(names, c.Name)
	}
	a.Error(setting, diag.BadValue, "%s is not a %s", name, what).Fix("use the name of a query or mutation, as the GraphQL schema spells it").Suggest(name, names)
}

// declaration returns the part that a finding about a call points at.
func declaration(c *surface.Call) any {
	if c.Source != nil {
		return c.Source
	}
	return c.Operation
}
