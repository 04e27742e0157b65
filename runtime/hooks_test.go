package runtime_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	graphql "github.com/graph-gophers/graphql-go"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// exec runs SQL in the transaction of the hook or resolver that ctx belongs to.
func exec(ctx context.Context, sql string, args ...any) error {
	tx, err := runtime.Tx(ctx)
	if err == nil {
		_, err = tx.Exec(ctx, sql, args...)
	}
	return err
}

func TestHooksShareTheTransactionAndCanRefuse(t *testing.T) {
	g := till(t, "")
	g.Exec(t, `CREATE TABLE audit (line text)`)
	opts := byUser
	opts.BeforeMutation = func(ctx context.Context, m *runtime.Mutation) error {
		switch string(m.Args) {
		case `{"amount":13}`:
			return &runtime.Error{Code: "FORBIDDEN", Message: "Unlucky"}
		case `{"amount":14}`:
			panic("oops")
		}
		return exec(ctx, `INSERT INTO audit VALUES ($1 || ' in ' || current_setting('app.tenant'))`, runtime.CallerOf(ctx).ID+" calls "+m.Name)
	}
	opts.AfterMutation = func(ctx context.Context, m *runtime.Mutation) error {
		switch string(m.Args) {
		case `{"amount":15}`:
			return fmt.Errorf("checking: %w", &runtime.Error{Code: "OVER_QUOTA", Message: "No more", Extensions: map[string]any{"left": 0}})
		case `{"amount":16}`:
			return errors.New("a secret")
		case `{"amount":17}`:
			_ = exec(ctx, `COMMIT`)
			return nil
		}
		return exec(ctx, `INSERT INTO audit VALUES ($1)`, m.Status+" "+m.EntityID+" "+string(m.Result))
	}
	g = g.With(t, opts)
	request := func(amount int) string {
		return fmt.Sprintf(`mutation { pay(amount: %d) { ... on MutationResponse { status } ... on MutationError { code message metadata } } }`, amount)
	}
	gw.Data(t, g.Send(t, gw.Body(request(1)), "User", "ann", "Tenant", "x").Result, `{"pay": {"status": "success"}}`)
	const internal = `{"status": "failed:error", "code": "INTERNAL_ERROR", "message": "internal error", "metadata": null}`
	for amount, want := range map[int]string{
		13:  `{"status": "failed:forbidden", "code": "FORBIDDEN", "message": "Unlucky", "metadata": null}`,
		15:  `{"status": "failed:over_quota", "code": "FAILED", "message": "No more", "metadata": {"left": 0}}`,
		500: `{"status": "failed:validation", "code": "VALIDATION_ERROR", "message": "Too much", "metadata": {"hint": "Pay less"}}`,
		14:  internal, 16: internal, 17: internal,
	} {
		gw.Data(t, g.Do(t, request(amount)), `{"pay": `+want+`}`)
	}
	gw.Error(t, g.Do(t, `mutation @transaction { a: quick(amount: 2) b: quick(amount: 15) }`), "ROLLED_BACK", "")
	expectPayments(t, g, "1")
	if got := g.Value(t, `SELECT string_agg(line, '; ') FROM audit`); got != `ann calls pay in x; success 1 {"id":1,"amount":1}` {
		t.Error(got)
	}
}

const tipSDL = `
scalar Time
"A fruit or a nut."
union Snack = Fruit | Nut
type Fruit { name: String!  slices(of: Int = 2): [Int!]! }
type Nut { hard: Boolean! }
input TipInput { amount: Int!  fail: String }
extend type Query {
  snacks: [Snack!]!
  later(than: Time!): Time!
  sql(text: String!): String
}
type Mutation { tip(input: TipInput!): Tip! }
type Tip { by: String!  check: Boolean }`

type tips struct{}
type snack struct{ name string }
type tip struct{ by, fail string }

func (tips) Snacks() []*snack                           { return []*snack{{"fig"}, {}} }
func (s *snack) ToFruit() (*snack, bool)                { return s, s.name != "" }
func (s *snack) ToNut() (*snack, bool)                  { return s, s.name == "" }
func (s *snack) Name() string                           { return s.name }
func (s *snack) Hard() bool                             { return true }
func (s *snack) Slices(args struct{ Of int32 }) []int32 { return make([]int32, args.Of) }

func (tips) Later(args struct{ Than graphql.Time }) graphql.Time {
	return graphql.Time{Time: args.Than.AddDate(1, 0, 0)}
}

func (tips) SQL(ctx context.Context, args struct{ Text string }) (value *string, _ error) {
	tx, err := runtime.Tx(ctx)
	if err == nil {
		err = tx.QueryRow(ctx, args.Text).Scan(&value)
	}
	return value, err
}

func (tips) Tip(ctx context.Context, args struct {
	Input struct {
		Amount int32
		Fail   *string
	}
}) (*tip, error) {
	result := &tip{by: runtime.CallerOf(ctx).ID}
	if args.Input.Fail != nil {
		result.fail = *args.Input.Fail
	}
	return result, exec(ctx, `INSERT INTO payment (amount) VALUES ($1)`, args.Input.Amount)
}

func (t *tip) By() string { return t.by }

func (t *tip) Check() (*bool, error) {
	switch t.fail {
	case "typed":
		return nil, &runtime.Error{Code: "CONFLICT", Message: "Tipped already", Extensions: map[string]any{"n": 1}}
	case "plain":
		return nil, errors.New("no thanks")
	case "panic":
		panic("a secret")
	}
	return new(true), nil
}

func withTips(t *testing.T, toml string) *gw.Gateway {
	t.Helper()
	opts := byUser
	opts.Resolvers = runtime.Resolvers{SDL: tipSDL, Root: &tips{}}
	return till(t, toml).With(t, opts)
}

func TestResolversAreMergedIntoTheCompiledSchema(t *testing.T) {
	g := withTips(t, "limits.max_depth = 3\nlimits.max_response_bytes = 2000")
	gw.Data(t, g.Do(t, `query($n: Int, $no: Boolean = false) { payments { id } s: snacks { __typename ...F ... on Nut { hard @include(if: $no) } } later(than: "2025-01-15T10:30:00Z") }
		fragment F on Fruit { name slices(of: $n) one: slices(of: 1) }`),
		`{"payments": [], "s": [{"__typename": "Fruit", "name": "fig", "slices": [0, 0], "one": [0]}, {"__typename": "Nut"}], "later": "2026-01-15T10:30:00Z"}`)
	gw.Data(t, g.Do(t, `{ snacks { ... on Nut { hard } } snack: __type(name: "Snack") { description } mutations: __type(name: "Mutation") { fields { name } } }`),
		`{"snacks": [{}, {"hard": true}], "snack": {"description": "A fruit or a nut."}, "mutations": {"fields": [{"name": "pay"}, {"name": "quick"}, {"name": "tip"}]}}`)
	gw.Error(t, g.Do(t, `{ snacks { ... on Fruit { slices(of: 2000) } } }`), "LIMIT_EXCEEDED", "larger than")
	gw.Error(t, g.Do(t, `{ later(than: "soon") }`), "BAD_USER_INPUT", "soon")
}

func TestAQuerysResolversShareItsReadOnlySnapshot(t *testing.T) {
	g := withTips(t, "")
	response := g.Send(t, gw.Body(`{ write: sql(text: "DELETE FROM payment RETURNING 'x'") bad: sql(text: "SELECT 'a secret'::int")
		who: sql(text: "SELECT current_setting('app.tenant') || ' ' || current_setting('transaction_isolation')") payments { id } }`), "Tenant", "x")
	gw.Equal(t, response.Result, "[data,errors.#.path,errors.#.extensions.code]",
		`[{"write": null, "bad": null, "who": "x repeatable read", "payments": []}, [["write"], ["bad"]], ["INTERNAL_ERROR", "VALIDATION_ERROR"]]`)
	if strings.Contains(response.Raw, "secret") {
		t.Error(response.Raw)
	}
}

func TestAResolversMutationIsATransactionLikeAnyOther(t *testing.T) {
	g := withTips(t, "")
	for range 2 {
		response := sendWithKey(t, g, "k", `mutation { tip(input: {amount: 1}) { by check } }`, `{}`, "User", "ann")
		gw.Equal(t, response.Result, "[data,extensions.cascade.updated.#.entity.amount]", `[{"tip": {"by": "ann", "check": true}}, [1]]`)
	}
	for fail, want := range map[string]string{
		"typed": `["Tipped already", {"code": "CONFLICT", "n": 1}]`, "plain": `["no thanks", {"code": "FAILED"}]`, "panic": `["internal error", {"code": "INTERNAL_ERROR"}]`,
	} {
		response := g.Do(t, `mutation($f: String) { tip(input: {amount: 2, fail: $f}) { by check } }`, `{"f": "`+fail+`"}`)
		gw.Equal(t, response, "[data,errors.#.path]", `[{"tip": null}, [["tip", "check"]]]`)
		gw.Equal(t, response, "errors.0.[message,extensions]", want)
	}
	gw.Equal(t, g.Do(t, `mutation @transaction { tip(input: {amount: 3}) { by } quick(amount: 500) }`), "errors.#.extensions.code", `["ROLLED_BACK", "VALIDATION_ERROR"]`)
	gw.Data(t, g.Do(t, `mutation @transaction { quick(amount: 4) tip(input: {amount: 5}) { check } }`), `{"quick": true, "tip": {"check": true}}`)
	expectPayments(t, g, "1 4 5")
}

func TestResolversThatDoNotFitAreRefusedAtStart(t *testing.T) {
	g := till(t, "")
	for sdl, want := range map[string]string{
		`type Query { payments: Int }`:                      "Query.payments is in the compiled schema too",
		`extend type Mutation { pay: Int }`:                 "Mutation.pay is in the compiled schema too",
		`type Query { p: Payment } type Payment { id: ID }`: "the type Payment is in the compiled schema too",
		`extend type Payment { more: Int }`:                 "which fields of Payment its resolver needs",
		`type Query { p: Payment }`:                         "no Go code: Query.p; give Resolvers.Root a method",
		`type Query { p: PaymentConnection }`:               "uses the compiled type PaymentConnection",
		`type Query { missing: Int  other: Int }`:           "Query.missing, Query.other",
		`type Query { a: Nowhere }`:                         "Nowhere",
		`type Query {`:                                      "Expected Name",
		``:                                                  "both",
	} {
		if _, err := runtime.New(g.Artifact, g.Pool, runtime.Options{Resolvers: runtime.Resolvers{SDL: sdl, Root: &tips{}}}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v, want %q", sdl, err, want)
		}
	}
	g = g.With(t, runtime.Options{Resolvers: runtime.Resolvers{SDL: `type Mutation { tip(input: TipInput!): Tip! }
		type Tip { check: Boolean } input TipInput { amount: Int!  fail: String }`, Root: &tips{}}})
	if reply := g.Send(t, gw.Body(`mutation { tip(input: {amount: 1}) { check } }`)); reply.Status != http.StatusOK || !reply.Get("data.tip.check").Bool() {
		t.Errorf("resolvers that define no query gave %s", reply.Raw)
	}
}
