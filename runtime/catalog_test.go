package runtime_test

import (
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// In ledgerSQL the policy applies to the view's owner. @ stands for a unique prefix of role names.
const ledgerSQL = `
CREATE ROLE @member; CREATE ROLE @reader;
CREATE TABLE tb_entry (id int PRIMARY KEY, tenant text);
CREATE TABLE tb_notice (id int PRIMARY KEY, body text);
INSERT INTO tb_entry VALUES (1, 'a'), (2, 'b');
INSERT INTO tb_notice VALUES (1, 'open');
CREATE FUNCTION tenant() RETURNS text LANGUAGE sql STABLE RETURN current_setting('jwt.claims.tenant', true);
ALTER TABLE tb_entry ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON tb_entry USING (tenant = tenant());
CREATE VIEW v_entry AS TABLE tb_entry;
ALTER VIEW v_entry OWNER TO @reader;
GRANT SELECT ON tb_entry, v_entry, tb_notice TO @member, @reader;
CREATE FUNCTION fn_touch(p_id int) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success(entity_id => p_id)';
CREATE FUNCTION fn_announce() RETURNS mutation_response LANGUAGE sql AS $$
  SELECT mutation_success(cascade => '{"updated": [{"__typename": "Notice", "id": "1", "operation": "UPDATED", "entity": {"id": 1, "body": "open"}}]}') $$;`

const ledgerTOML = `
auth.roles = ["@member"]
types.Entry = { sql_source = "v_entry", fields = { id = "ID!" } }
types.Notice = { sql_source = "tb_notice", fields = { id = "ID!", body = "String", entry = { type = "Entry", on = { id = "id" } } } }
mutations.touch = { returns = "Entry", args.id = "Int!" }
mutations.announce = { returns = "Notice", cascade = true }`

type ledger struct {
	*gw.Gateway
	roles *strings.Replacer
}

func newLedger(t *testing.T) ledger {
	t.Parallel()
	roles := strings.NewReplacer("@", pgtest.RoleName())
	return ledger{gw.New(t, roles.Replace(ledgerTOML), roles.Replace(ledgerSQL)), roles}
}

func (l ledger) request(query string) runtime.Request {
	return runtime.Request{Query: query, Cascade: true, Caller: &runtime.Caller{Role: l.roles.Replace("@member"), Claims: map[string]any{"tenant": "a"}}}
}

func TestASourceThatStartsToLeakWhileServingIsRefused(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ change, fix, logged string }{
		"a view's new owner":   {`ALTER VIEW v_entry OWNER TO postgres`, `ALTER VIEW v_entry OWNER TO @reader`, "bypass_rls = true"},
		"an owner's new right": {`ALTER ROLE @reader BYPASSRLS`, `ALTER ROLE @reader NOBYPASSRLS`, "has BYPASSRLS"},
		"disabled security":    {`ALTER TABLE tb_entry DISABLE ROW LEVEL SECURITY`, `ALTER TABLE tb_entry ENABLE ROW LEVEL SECURITY`, "ENABLE ROW LEVEL SECURITY"},
		"a frozen function":    {`ALTER FUNCTION tenant IMMUTABLE`, `ALTER FUNCTION tenant STABLE`, "IMMUTABLE"},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLedger(t)
			gw.Data(t, l.Execute(t, l.request(`{ entries { id } }`)), `{"entries": [{"id": "1"}]}`)
			l.Exec(t, l.roles.Replace(c.change))
			time.Sleep(gw.CatalogDelay)

			for _, query := range []string{`{ entries { id } }`, `{ entry(id: 2) { id } }`, `{ entriesAggregate { aggregate { count } } }`,
				`{ notices { entry { id } } }`, `{ notices(where: {entry: {}}) { id } }`} {
				gw.Error(t, l.Execute(t, l.request(query)), "INTERNAL_ERROR", "this is not served")
			}
			gw.Data(t, l.Execute(t, l.request(`mutation { touch(id: 2) { ... on MutationError { code } } }`)), `{"touch": {"code": "INTERNAL_ERROR"}}`)
			gw.Equal(t, l.Execute(t, l.request(`{ entry(id: 2) { id } notices { id } }`)), "data", `{"entry": null, "notices": [{"id": "1"}]}`)
			if !strings.Contains(l.Log(), c.logged) {
				t.Errorf("the log does not give the cause:\n%s", l.Log())
			}
			if _, err := runtime.New(l.Artifact, l.Pool, runtime.Options{}); err == nil || !strings.Contains(err.Error(), c.logged) {
				t.Errorf("New should refuse the leak, and returned %v", err)
			}

			l.Exec(t, l.roles.Replace(c.fix))
			time.Sleep(gw.CatalogDelay)
			gw.Data(t, l.Execute(t, l.request(`{ entries { id } }`)), `{"entries": [{"id": "1"}]}`)
		})
	}
}

func TestASourceThatBecomesProtectedHasItsCascadesChecked(t *testing.T) {
	l := newLedger(t)
	announce := l.request(`mutation { announce { __typename } }`)
	gw.Equal(t, l.Execute(t, announce), "extensions.cascade.updated.#.entity.body", `["open"]`)
	l.Exec(t, `ALTER TABLE tb_notice ENABLE ROW LEVEL SECURITY`)
	time.Sleep(gw.CatalogDelay)
	gw.Equal(t, l.Execute(t, announce), "extensions.cascade.updated", `[]`)
}

func TestTheCatalogIsCheckedEvenIfTheProgramHoldsEveryConnection(t *testing.T) {
	l := newLedger(t)
	g := gw.Serve(t, l.Result, pgtest.Open(t, l.Pool.Config().ConnString()+"&pool_max_conns=1"))
	l.Exec(t, `ALTER VIEW v_entry OWNER TO postgres`)
	err := pgx.BeginFunc(t.Context(), g.Pool, func(tx pgx.Tx) error {
		time.Sleep(gw.CatalogDelay)
		request := l.request(`{ entry(id: 2) { id } notices { id } }`)
		request.Tx = tx
		gw.Equal(t, g.Execute(t, request), "data", `{"entry": null, "notices": [{"id": "1"}]}`)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAHandlerWithNoFeedNoticesThatItsTriggersAreGone(t *testing.T) {
	g := shop(t, "")
	g.Exec(t, `ALTER TABLE tb_item DISABLE TRIGGER fraiseql_capture_update`)
	time.Sleep(gw.CatalogDelay)
	expectCascade(t, g, `UPDATE tb_item SET label = 'uno' WHERE id = 1`, "! truncated")
}
