package diff

import (
	"cmp"
	"maps"

	"github.com/fraiseql-go/fraiseql/internal/api/protoapi"
	"github.com/fraiseql-go/fraiseql/internal/api/surface"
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
			d.add(Breaking, "ROUTE_CHANGED", path, "maps %q to a different operation or argument", route)
		case r.old.Location != r.new.Location:
			d.add(Dangerous, "ROUTE_CHANGED", path, "gives a different Location for %q", route)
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
	d.numbers(was.Numbers, is.Numbers)
}

// numbers compares the field numbers in [grpc.numbers]. A number that only one artifact chooses is compared with the
// number that the other derives.
func (d *differ) numbers(was, is map[string]int32) {
	if maps.Equal(was, is) {
		return
	}
	old, now := d.old.fieldNumbers(), d.new.fieldNumbers()
	for field := range union(was, is) {
		before, after := cmp.Or(was[field], old[field]), cmp.Or(is[field], now[field])
		switch {
		case before == after:
		case before != 0 && after != 0:
			d.add(Breaking, "NUMBER_CHANGED", "grpc.numbers", "moves %q from %d to %d", field, before, after)
		default:
			d.add(Dangerous, "NUMBER_CHANGED", "grpc.numbers", "has gained or lost %q, so an old client may read its number as a different field", field)
		}
	}
}

// fieldNumbers returns the number of each field and enum value of the .proto, by its name in [grpc.numbers].
func (v version) fieldNumbers() map[string]int32 {
	numbers := map[string]int32{}
	file, _ := protoapi.Build(surface.New(v.Schema, v.graphql))
	for _, m := range file.Messages {
		for _, f := range m.Fields {
			numbers[m.Name+"."+f.Name] = f.Number
		}
	}
	for _, e := range file.Enums {
		for _, value := range e.Values {
			numbers[e.Name+"."+value.Name] = value.Number
		}
	}
	return numbers
}

// hasRoot reports whether the version has a query or mutation with this name.
func (v version) hasRoot(name string) bool {
	return v.requirements("Query."+name) != nil || v.requirements("Mutation."+name) != nil
}
