// Package transport settles how REST and gRPC name what the GraphQL schema has, and reports where two things would clash.
package transport

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/surface"
	"github.com/fraiseql-go/fraiseql/internal/tomldoc"
)

type settler struct {
	*model.Decls
	api *surface.API
}

// Mark records where the transports' settings were written.
func Mark(doc *tomldoc.Node, d *model.Decls) {
	if g := d.Policy.GRPC; g != nil {
		d.Mark(g, doc.Get("grpc").Pos)
	}
	if r := d.Policy.REST; r != nil {
		for _, route := range r.Routes {
			d.Mark(route, doc.Get("rest").Get("routes").Get(route.Name).Pos)
		}
	}
}

// Settle completes the policy. It needs the SDL, and so does nothing once an error has been found.
func Settle(d *model.Decls) error {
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
	return nil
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
