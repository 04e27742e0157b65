package runtime_test

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// The tests in this file use hooks and resolvers that misbehave, or that call the handler again.

type actResolver struct{ act func(context.Context) error }

func (a *actResolver) Act(ctx context.Context) (bool, error) { return true, a.act(ctx) }

// actWith returns resolvers with one mutation, act, which calls the function.
func actWith(act func(context.Context) error) runtime.Resolvers {
	return runtime.Resolvers{SDL: `type Mutation { act: Boolean! }`, Root: &actResolver{act}}
}

func TestACallbackThatTimesOutLeavesNoTransactionOpen(t *testing.T) {
	for _, limit := range []string{"request_timeout", "statement_timeout"} {
		t.Run(limit, func(t *testing.T) {
			t.Parallel()
			g := gw.New(t, strings.Replace(tillTOML, `"auto"`, "false", 1)+"limits."+limit+` = "1s"`, tillSQL, sql.Idempotency()).With(t, runtime.Options{
				Resolvers: actWith(func(ctx context.Context) error { return exec(ctx, `SELECT pg_sleep(60)`) }),
				BeforeMutation: func(ctx context.Context, m *runtime.Mutation) error {
					if m.Name == "act" {
						<-ctx.Done()
					}
					return nil
				}})
			response := sendWithKey(t, g, "k", `mutation { quick(amount: 1) act }`, `{}`)
			gw.Equal(t, response.Result, "[data,errors.#.extensions.code]", `[{"quick": true, "act": null}, ["TIMEOUT"]]`)
			// If a connection was not released, the pool's Close hangs during cleanup.
			if open := g.Value(t, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'`); open != "0" {
				t.Errorf("%s transactions are open", open)
			}
		})
	}
}

func TestANilOrUnencodableErrorDoesNotHideACommittedMutation(t *testing.T) {
	var none *runtime.Error
	g := till(t, "").With(t, runtime.Options{
		Resolvers: actWith(func(context.Context) error { return none }),
		BeforeMutation: func(_ context.Context, m *runtime.Mutation) error {
			if string(m.Args) == `{"amount":2}` {
				return none
			}
			return nil
		},
		Caller: func(r *http.Request, _ *runtime.Caller) error {
			return map[string]error{"nil": none, "odd": &runtime.Error{Extensions: map[string]any{"f": t.Name}}}[r.Header.Get("User")]
		}})
	gw.Equal(t, g.Do(t, `mutation { a: quick(amount: 1) b: quick(amount: 2) act }`), "[data,errors.#.extensions.code]", `[{"a": true, "b": null, "act": null}, ["INTERNAL_ERROR", "FAILED"]]`)
	gw.Error(t, g.Send(t, typename, "User", "nil").Result, "INTERNAL_ERROR", "")
	gw.Error(t, g.Send(t, typename, "User", "odd").Result, "INTERNAL_ERROR", "")
	expectPayments(t, g, "1")
	if !strings.Contains(g.Log(), "a nil *runtime.Error") {
		t.Error(g.Log())
	}
}

func TestAStoredErrorKeepsLargeIntegersExact(t *testing.T) {
	g := till(t, "").With(t, runtime.Options{Resolvers: actWith(func(context.Context) error {
		return &runtime.Error{Code: "CONFLICT", Extensions: map[string]any{"id": int64(750727362669608961)}}
	})})
	gw.Equal(t, sendWithKey(t, g, "k", `mutation { act }`, `{}`).Result, "errors.0.extensions.id", "750727362669608961")
}

func TestAfterAResolverRollsBackNoOtherRunsAsTheConnectingRole(t *testing.T) {
	response := withTips(t, "").Send(t, gw.Body(`{ a: sql(text: "ROLLBACK") b: sql(text: "SELECT current_user::text") }`), "Tenant", "x")
	gw.Equal(t, response.Result, "[data.b,errors.1.path]", `[null, ["b"]]`)
}

func TestANestedOperationHasOnlyItsOwnCallerAndJoinsTheCascade(t *testing.T) {
	g := till(t, `queries.who = { returns = "String" }`)
	g = g.With(t, runtime.Options{Caller: byUser.Caller, Resolvers: actWith(func(ctx context.Context) error {
		tx, err := runtime.Tx(ctx)
		if err != nil {
			return err
		}
		nested, err := tx.Begin(ctx)
		if err != nil {
			return err
		}
		for _, c := range [][2]string{{`{ who }`, `{"who":""}`}, {`mutation { quick(amount: 1) }`, `{"quick":true}`}} {
			if res := g.Handler.Execute(ctx, runtime.Request{Query: c[0], Tx: nested}); string(res.Data) != c[1] {
				t.Errorf("%s gives %s %v", c[0], res.Data, res.Errors)
			}
		}
		return cmp.Or(nested.Commit(ctx), exec(ctx, `INSERT INTO payment (amount) VALUES (current_setting('app.tenant')::int)`))
	})})
	response := g.Send(t, gw.CascadeBody(`mutation { act }`), "Tenant", "2")
	gw.Equal(t, response.Result, "[data.act,extensions.cascade.updated.#.entity.amount]", `[true, [1, 2]]`)
}

// loop resolves an interface whose every implementation has a field of that interface.
type loop struct{}

func (*loop) Next() *loop          { return nil }
func (l *loop) ToA() (*loop, bool) { return l, true }
func (l *loop) ToB() (*loop, bool) { return l, false }
func (l *loop) ToC() (*loop, bool) { return l, false }
func (l *loop) ToD() (*loop, bool) { return l, false }

func TestTheRoleCheckSkipsTheTypesOfResolvers(t *testing.T) {
	g, _ := byHeader(t, payrollTOML, payrollSQL)
	sdl := `type Query { next: I } interface I { next: I }`
	for _, name := range "ABCD" {
		sdl += " type " + string(name) + " implements I { next: I }"
	}
	g = g.With(t, runtime.Options{Resolvers: runtime.Resolvers{SDL: sdl, Root: &loop{}}})
	// Checking every path through the interface would take 4^15 steps.
	query := strings.Repeat("{ next ", 15) + "{ __typename " + strings.Repeat("}", 16)
	gw.Error(t, g.Execute(t, runtime.Request{Query: query, Caller: &runtime.Caller{Role: "payroll_clerk"}}), "LIMIT_EXCEEDED", "select less")
}
