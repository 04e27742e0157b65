// Package routes settles how REST and gRPC name what the GraphQL schema has, and reports where two things would clash.
package routes

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

type settler struct {
	*model.Decls
	api *surface.API
}

// Assign completes the policy. It needs the SDL, and so does nothing once an error has been found.
func Assign(d *model.Decls) error {
	if d.Policy.REST == nil && d.Policy.GRPC == nil || d.Findings.Count(diag.Error) > 0 {
		return nil
	}
	api, err := surface.Parse(&d.Schema)
	if err != nil {
		return err
	}
	s := settler{d, api}
	if d.Policy.REST != nil {
		s.rest(d.Policy.REST)
	}
	if d.Policy.GRPC != nil {
		s.grpc(d.Policy.GRPC)
	}
	for _, c := range api.Mutations {
		if s.serves(c) {
			s.checkVerdict(c)
		}
	}
	return nil
}

// serves reports whether a call has a route or a method.
func (s settler) serves(c *surface.Call) bool {
	if g := s.Policy.GRPC; g != nil {
		if name, chosen := g.Methods[c.Name]; !chosen || name != "" {
			return true
		}
	}
	return s.Policy.REST != nil && slices.ContainsFunc(s.Policy.REST.Routes, func(r *artifact.Route) bool { return s.api.CallOf(r) == c })
}

// checkVerdict refuses a result that reads the same for false, which is rolled back, and "false", which is committed.
func (s settler) checkVerdict(c *surface.Call) {
	for _, def := range s.api.GraphQL.PossibleTypes[c.Result.Name()] {
		if f := s.api.Verdict(c, def.Name); f != nil && def.Fields.ForName(f.Name).Type.NamedType == "String" {
			s.Error(f, diag.BadValue, "%s.%s is a String, so REST and gRPC cannot tell whether %s has failed", def.Name, f.Name, c.Name).
				Fix("declare it Boolean, or set %s = false under [rest.routes] and [grpc.methods]", c.Name)
		}
	}
}

func (s settler) calls() []*surface.Call { return slices.Concat(s.api.Queries, s.api.Mutations) }

// checkName reports a setting that names no call.
func (s settler) checkName(setting any, name string, among []*surface.Call, what string) {
	if surface.Find(among, name) != nil {
		return
	}
	var names []string
	for _, c := range among {
		names = append(names, c.Name)
	}
	s.Error(setting, diag.BadValue, "%s is no %s", name, what).Fix("spell it as the GraphQL schema does").Suggest(name, names)
}

// declaration returns the part that a finding about a call points at.
func declaration(c *surface.Call) any {
	if c.Source != nil {
		return c.Source
	}
	return c.Operation
}
