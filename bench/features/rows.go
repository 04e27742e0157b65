package main

import (
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/bench/features/floor"
)

type transport string

const (
	graphQL transport = "GraphQL"
	rest    transport = "REST"
	grpc    transport = "gRPC"
	execute transport = "Execute"
)

// A row is a workload on one transport, in a project that has some features.
type row struct {
	*workload
	transport transport
	features  floor.Features
	tenth     *workload // the same workload with a tenth of the rows or lines, if there is one
}

func (r row) String() string { return fmt.Sprintf("%s: %s", r.transport, r.name) }

var (
	withAuth   = floor.Features{Auth: true}
	everything = floor.Features{Auth: true, Keys: true, Validation: true, Cascade: true, Projection: true, Events: true, Audit: true}
)

// rivalled reports whether PostGraphile can do the same as the row.
func (r row) rivalled() bool { return r.transport == graphQL && r.features == withAuth }

// changesData reports whether any call of the workload writes.
func (w *workload) changesData() bool { return w.writes || w.parts != nil }

func allRows() (all []row) {
	mutation := placeOrder("mutation with auth", orderLines, "")
	for _, t := range []transport{graphQL, rest, grpc, execute} {
		for _, w := range append(slices.Clone(reads), mutation) {
			all = append(all, row{workload: w, transport: t, features: withAuth})
		}
	}
	for _, m := range []struct {
		name     string
		features floor.Features
	}{
		{"mutation without auth", floor.Features{}},
		{"mutation with pipelined commits", floor.Features{Auth: true, Pipelined: true}},
		{"mutation with an idempotency key", floor.Features{Auth: true, Keys: true}},
		{"mutation with validation", floor.Features{Auth: true, Validation: true}},
		{"mutation with automatic cascade", floor.Features{Auth: true, Cascade: true}},
		{"mutation with a projection", floor.Features{Auth: true, Projection: true}},
		{"mutation with an event", floor.Features{Auth: true, Events: true}},
		{"mutation with audit", floor.Features{Auth: true, Audit: true}},
		{"mutation with everything", everything},
	} {
		selection := ""
		if m.features.Cascade {
			selection = cascadeSelection
		}
		all = append(all, row{workload: placeOrder(m.name, orderLines, selection), transport: graphQL, features: m.features})
	}
	for _, pair := range [][2]*workload{
		{newestOrders(100), newestOrders(1000)},
		{placeOrder("input of 100 lines", 100, ""), placeOrder("input of 1000 lines", 1000, "")},
	} {
		all = append(all, row{pair[0], graphQL, withAuth, nil}, row{pair[1], graphQL, withAuth, pair[0]})
	}
	// Nine calls in ten are reads, which take equal shares.
	parts := slices.Insert(slices.Repeat(reads, 3), 9, mutation)
	mix := &workload{name: "mix", parts: append(parts, mutation)}
	return append(all, row{workload: mix, transport: graphQL, features: withAuth})
}
