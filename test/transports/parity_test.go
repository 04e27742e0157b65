package transports_test

import (
	"cmp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"google.golang.org/grpc/codes"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// A mutation is one request, as each transport spells it.
type mutation struct{ name, graphql, route, body, message string }

// withEnding returns a mutation whose function ends as its argument says.
func withEnding(name, ending string) mutation {
	const selection = `{ ... on $Success { entity { name } } ...Verdict }`
	return mutation{name, `(ending: "` + ending + `")` + selection, "POST /" + name, `{"ending": "` + ending + `"}`, `ending: "` + ending + `"`}
}

func create(graphql, json, message string) mutation {
	return mutation{"createItem", `(input: {` + graphql + `}) { ... on $Success { entity { name } } ...Verdict }`, "POST /items", `{"input": {` + json + `}}`, `input {` + message + `}`}
}

// withResult returns a mutation whose function returns the JSON in with.
func withResult(name, selection, with string) mutation {
	return mutation{name, `(with: ` + strings.NewReplacer(`{"`, "{", `":`, ":").Replace(with) + `)` + selection, "POST /" + name, `{"with": ` + with + `}`, `with: '` + with + `'`}
}

// An outcome is everything that a client learns from a mutation, in a form that all transports share.
type outcome struct{ code, status, message, changed, errors, entity, cascade string }

func TestAMutationHasTheSameOutcomeOverEachTransport(t *testing.T) {
	t.Parallel()
	g := shop(t, "")
	rest, rpc := overREST(t, g), overGRPC(t, g)
	g.Exec(t, "CREATE TABLE first_items AS TABLE item")
	const state = `SELECT jsonb_build_array((SELECT jsonb_agg(i ORDER BY id) FROM item i), (SELECT jsonb_agg(line) FROM ledger))`
	untouched := g.Value(t, state)

	for _, c := range []struct {
		name string
		mutation
		role, code string
		http       int
		grpc       codes.Code
		writes     bool
	}{
		{"a create", create(`name: "Drum", price: 0.10`, `"name": "Drum", "price": 0.10`, `name: "Drum" price: "0.10"`), "clerk", "", 201, codes.OK, true},
		{"an update to null", mutation{"updateItem", `(id: 2, change: {note: null}) { ... on $Success { entity { name } } ...Verdict }`,
			"PATCH /items/2", `{"change": {"note": null}}`, `id: "2" change { nulls: "note" }`}, "clerk", "", 200, codes.OK, true},
		{"a delete", mutation{"deleteItem", `(itemId: 3)`, "DELETE /items/3", "", `item_id: "3"`}, "clerk", "", 200, codes.OK, true},
		{"a plain value", mutation{"count", `(line: "four")`, "PUT /ledger/four", "{}", `line: "four"`}, "clerk", "", 200, codes.OK, true},
		{"a noop", create(`name: "Anvil"`, `"name": "Anvil"`, `name: "Anvil"`), "clerk", "", 200, codes.OK, false},

		{"field errors", create(`name: ""`, `"name": ""`, `name: ""`), "clerk", "VALIDATION_ERROR", 422, codes.InvalidArgument, false},
		{"not found", withEnding("attempt", "not_found"), "clerk", "NOT_FOUND", 404, codes.NotFound, false},
		{"conflict", withEnding("attempt", "failed:conflict"), "clerk", "CONFLICT", 409, codes.AlreadyExists, false},
		{"unauthorized", withEnding("attempt", "unauthorized"), "clerk", "UNAUTHORIZED", 401, codes.Unauthenticated, false},
		{"forbidden", withEnding("attempt", "forbidden:shut"), "clerk", "FORBIDDEN", 403, codes.PermissionDenied, false},
		{"timeout", withEnding("attempt", "timeout"), "clerk", "TIMEOUT", 504, codes.DeadlineExceeded, false},
		{"rate limited", withEnding("attempt", "rate_limited"), "clerk", "RATE_LIMITED", 429, codes.ResourceExhausted, false},
		{"failed", withEnding("attempt", "blocked"), "clerk", "FAILED", 422, codes.FailedPrecondition, false},
		{"an unknown status", withEnding("attempt", "mumble"), "clerk", "INTERNAL_ERROR", 500, codes.Internal, false},
		{"a failure that is committed", withEnding("audit", "blocked"), "boss", "FAILED", 422, codes.FailedPrecondition, true},
		{"a Boolean that fails", mutation{"deleteItem", `(itemId: 9)`, "DELETE /items/9", "", `item_id: "9"`}, "clerk", "NOT_FOUND", 404, codes.NotFound, false},

		{"a RAISE", withEnding("attempt", "raise"), "clerk", "VALIDATION_ERROR", 422, codes.InvalidArgument, false},
		{"a division by zero", withEnding("attempt", "divide"), "clerk", "VALIDATION_ERROR", 422, codes.InvalidArgument, false},
		{"an internal error", withEnding("attempt", "crash"), "clerk", "INTERNAL_ERROR", 500, codes.Internal, false},
		{"a unique index", create(`name: "Bell"`, `"name": "Bell"`, `name: "Bell"`), "clerk", "CONFLICT", 409, codes.AlreadyExists, false},
		{"a deferred constraint", create(`name: "Drum", shelfId: "z"`, `"name": "Drum", "shelfId": "z"`, `name: "Drum" shelf_id: "z"`), "clerk", "CONFLICT", 409, codes.AlreadyExists, false},
		{"a RAISE before a plain value", mutation{"count", `(line: "raise")`, "PUT /ledger/raise", "{}", `line: "raise"`}, "clerk", "VALIDATION_ERROR", 422, codes.InvalidArgument, false},
		{"a RAISE of no_data_found", mutation{"count", `(line: "none")`, "PUT /ledger/none", "{}", `line: "none"`}, "clerk", "NOT_FOUND", 404, codes.NotFound, false},
		{"INTO STRICT without a row", mutation{"count", `(line: "strict")`, "PUT /ledger/strict", "{}", `line: "strict"`}, "clerk", "INTERNAL_ERROR", 500, codes.Internal, false},
		{"a plain value that does not fit", withResult("pay", "{ success }", `{"success": 1}`), "clerk", "INVALID_DATA", 500, codes.Internal, false},

		{"a forbidden role", withEnding("audit", "success"), "clerk", "FORBIDDEN", 403, codes.PermissionDenied, false},
		{"the role that may", withEnding("audit", "success"), "boss", "", 200, codes.OK, true},
		{"a role that is not known", withEnding("attempt", "success"), "thief", "FORBIDDEN", 403, codes.PermissionDenied, false},
		{"a restricted field of the input", create(`name: "Drum", cost: 1`, `"name": "Drum", "cost": 1`, `name: "Drum" cost: 1`), "clerk", "FORBIDDEN", 403, codes.PermissionDenied, false},
		{"the same from the role that may", create(`name: "Drum", cost: 1`, `"name": "Drum", "cost": 1`, `name: "Drum" cost: 1`), "boss", "", 201, codes.OK, true},
		{"a restricted field of the entity", mutation{"attempt", `(ending: "ok") { ... on $Success { entity { cost } } ...Verdict }`,
			"POST /attempt?fields=cost", `{"ending": "ok"}`, `ending: "ok" read_mask { paths: "cost" }`}, "clerk", "FORBIDDEN", 403, codes.PermissionDenied, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			// run resets the rows, sends the mutation, and returns its outcome and the resulting rows.
			run := func(send func() (outcome, string)) (outcome, string) {
				g.Exec(t, "DELETE FROM item; DELETE FROM ledger; INSERT INTO item TABLE first_items")
				o, response := send()
				if c.role != "boss" && strings.Contains(response, "7777") || strings.Contains(response, "secret") {
					t.Errorf("the response reveals restricted or internal data: %s", response)
				}
				return o, g.Value(t, state)
			}
			want, wantState := run(func() (outcome, string) { return overGraphQL(t, g, c.mutation, as(c.role)) })
			if want.code != c.code || (wantState != untouched) != c.writes {
				t.Fatalf("GraphQL gives %+v, and leaves %s", want, wantState)
			}
			for transport, send := range map[string]func() (outcome, string){
				"REST": func() (outcome, string) {
					reply := rest.do(t, c.route, c.body, as(c.role)...)
					if reply.Status != c.http {
						t.Errorf("the status is %d", reply.Status)
					}
					return readOutcome(reply.Result, reply.Get("cascade")), reply.Raw
				},
				"gRPC": func() (outcome, string) {
					reply := rpc.do(t, "Mutation/"+names.Pascal(c.mutation.name), c.message, as(c.role)...)
					if reply.status.Code() != c.grpc {
						t.Errorf("the status is %v", reply.status)
					}
					return readOutcome(reply.Result, reply.Get("cascade")), reply.Raw + reply.status.Message()
				},
			} {
				if got, gotState := run(send); got != want || gotState != wantState {
					t.Errorf("%s gives %+v and leaves %s\nGraphQL gives %+v and leaves %s", transport, got, gotState, want, wantState)
				}
			}
		})
	}
}

func overGraphQL(t *testing.T, g *gw.Gateway, m mutation, headers []string) (outcome, string) {
	t.Helper()
	query := "mutation { it: " + m.name + m.graphql + " }"
	if strings.Contains(query, "...Verdict") {
		query += `fragment Verdict on MutationResponse { status message ... on $Success { changed } ... on MutationError { code errors { field code message } } }`
	}
	reply := g.Send(t, gw.CascadeBody(strings.ReplaceAll(query, "$", names.Pascal(m.name))), headers...)
	result := reply.Get("data.it")
	if reply.Get("errors").Exists() {
		result = reply.Get("errors.0.{message,extensions.code,extensions.status,extensions.errors}")
	} else if !result.IsObject() {
		result = gjson.Parse(`{"status": "success", "entity": ` + result.Raw + `}`)
	}
	return readOutcome(result, reply.Get("extensions.cascade")), reply.Raw
}

func readOutcome(result, cascade gjson.Result) outcome {
	join := func(of gjson.Result, paths ...string) (text string) {
		for _, path := range paths {
			for _, item := range of.Get(path).Array() {
				text += item.String() + ","
			}
			text += ";"
		}
		return text
	}
	return outcome{
		code: result.Get("code").Str, status: result.Get("status").Str, message: result.Get("message").Str, changed: result.Get("changed").Raw,
		errors:  join(result, "errors.#.field", "errors.#.code", "errors.#.message"),
		entity:  cmp.Or(result.Get("entity.name").Str, result.Get("entity").String()),
		cascade: join(cascade, "updated.#.id", "updated.@dig:name", "deleted.#.id", "invalidations.#.query_name"),
	}
}
