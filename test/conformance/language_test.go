package conformance_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// A verdict is the expected fate of a request. It is stated for each, so that a typo cannot pass just because both
// sides refuse the request.
type verdict int

const (
	accepted verdict = iota // by both, with the same data
	refused                 // by both
	stricter                // refused by us on purpose, although graphql-js accepts it
)

type request struct {
	verdict verdict
	body    string
}

func accept(query string, variables ...string) request {
	return request{accepted, gatewaytest.Body(query, variables...)}
}

func refuse(query string, variables ...string) request {
	return request{refused, gatewaytest.Body(query, variables...)}
}

func refuseOnlyHere(query string, variables ...string) request {
	return request{stricter, gatewaytest.Body(query, variables...)}
}

func (r request) named(operation string) request {
	r.body = `{"operationName":` + marshal(operation) + "," + r.body[1:]
	return r
}

// A rule is a behaviour and the requests that demonstrate it.
type rule struct {
	name     string
	requests []request
}

func holds(name string, requests ...request) rule { return rule{name, requests} }

// agreeWithGraphQLJS sends each rule's requests to the server and to graphql-js, and checks both against the verdicts.
func agreeWithGraphQLJS(t *testing.T, rules ...rule) {
	g := serve(t, "echo")
	var bodies []string
	for _, rule := range rules {
		for _, r := range rule.requests {
			bodies = append(bodies, r.body)
		}
	}
	answers := node[[]map[string]any](t, "execute.mjs", map[string]any{"sdl": g.SDL, "bodies": bodies})
	t.Logf("%d requests", len(bodies))

	for _, rule := range rules {
		theirs := answers[:len(rule.requests)]
		answers = answers[len(rule.requests):]
		t.Run(rule.name, func(t *testing.T) {
			for i, r := range rule.requests {
				r.check(t, g.Post(t, r.body), theirs[i])
			}
		})
	}
}

func (r request) check(t *testing.T, ours gjson.Result, theirs map[string]any) {
	t.Helper()
	var problem string
	switch {
	case (theirs["errors"] != nil) != (r.verdict == refused):
		problem = "the table is wrong about graphql-js"
	case r.verdict == accepted && !cmp.Equal(ours.Value(), any(theirs)):
		problem = "the answers differ"
	case r.verdict != accepted && (ours.Get("data").Exists() || !ours.Get("errors.0.message").Exists()):
		problem = "the request must be refused before it runs"
	default:
		return
	}
	t.Errorf("%s\n   request: %s\n      ours: %s\ngraphql-js: %s", problem, r.body, ours.Raw, marshal(theirs))
}
