package diff

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func (d *differ) rest(was, is *artifact.REST) {
	if !d.feature(Breaking, "rest", was != nil, is != nil, "its routes are gone") {
		return
	}
	const path = "rest.routes"
	for route, r := range match(was.Routes, is.Routes, func(r *artifact.Route) string { return r.Method + " " + r.Shape() }) {
		switch {
		case r.new == nil:
			d.add(Breaking, "ROUTE_REMOVED", path, "no longer has %q", route)
		case r.old == nil:
			d.add(Safe, "ROUTE_ADDED", path, "has the new route %q", route)
		case r.old.Name != r.new.Name || r.old.Path != r.new.Path:
			d.add(Breaking, "ROUTE_CHANGED", path, "leads %q to another operation or argument", route)
		case r.old.Location != r.new.Location:
			d.add(Dangerous, "ROUTE_CHANGED", path, "gives another Location for %q", route)
		}
	}
}

func (d *differ) grpc(was, is *artifact.GRPC) {
	if !d.feature(Breaking, "grpc", was != nil, is != nil, "its methods are gone") {
		return
	}
	d.setting(Breaking, "grpc.package", was.Package, is.Package)
	for name := range union(was.Methods, is.Methods) {
		before, wasChosen := was.Methods[name]
		after, isChosen := is.Methods[name]
		switch {
		case before == after && wasChosen == isChosen, !d.old.hasRoot(name), !d.new.hasRoot(name):
		case wasChosen && before == "":
			d.add(Safe, "ROUTE_ADDED", "grpc.methods", "now has a method for %q", name)
		default:
			d.add(Breaking, "ROUTE_REMOVED", "grpc.methods", "renames or removes the method for %q", name)
		}
	}
	for field := range union(was.Numbers, is.Numbers) {
		switch before, after := was.Numbers[field], is.Numbers[field]; {
		case before == after:
		case before != 0 && after != 0:
			d.add(Breaking, "NUMBER_CHANGED", "grpc.numbers", "moves %q from %d to %d", field, before, after)
		default:
			d.add(Dangerous, "NUMBER_CHANGED", "grpc.numbers", "has gained or lost %q, which breaks clients if both artifacts have that field", field)
		}
	}
}

func (v version) hasRoot(name string) bool {
	return v.gates("Query."+name) != nil || v.gates("Mutation."+name) != nil
}
