package runtime_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// chainSQL has a deferred trigger that fires another. At COMMIT, the second runs after the first has finished. @ stands
// for the table in which each trigger records that it ran.
const chainSQL = `
CREATE TABLE tb_step (id int);
CREATE TABLE tb_trace (id int GENERATED ALWAYS AS IDENTITY, line text);
CREATE FUNCTION take_step() RETURNS void LANGUAGE sql AS 'INSERT INTO tb_step VALUES (1)';
CREATE FUNCTION first() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN PERFORM take_step(); INSERT INTO @ (line) VALUES ('first'); RETURN NULL; END $$;
CREATE FUNCTION second() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN INSERT INTO @ (line) VALUES ('second'); RETURN NULL; END $$;
CREATE CONSTRAINT TRIGGER first AFTER UPDATE ON tb_item INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION first();
CREATE CONSTRAINT TRIGGER second AFTER INSERT ON tb_step INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION second();`

const relabel = `UPDATE tb_item SET label = label || '!' WHERE id = 1`

func expectTriggerOrder(t *testing.T, g *gw.Gateway, table string) {
	t.Helper()
	if got := g.Value(t, `SELECT string_agg(line, ' ' ORDER BY id) FROM `+table); got != "first second" {
		t.Errorf("the triggers ran in the order %q, want first and then second", got)
	}
	g.Exec(t, `DELETE FROM `+table)
}

func TestChainedDeferredTriggersRunInTheSameOrderAsAtCommit(t *testing.T) {
	g := shop(t, "", strings.ReplaceAll(chainSQL, "@", "tb_trace"))
	expectCascade(t, g, relabel, "~Item:1 !items[label]")
	expectTriggerOrder(t, g, "tb_trace")

	gw.Data(t, g.Do(t, `mutation { plain(sql: "`+relabel+`", id: "1") { ... on PlainSuccess { item { label } } } }`), `{"plain": {"item": {"label": "one!!"}}}`)
	expectTriggerOrder(t, g, "tb_trace")
}

func TestChainedDeferredTriggersThatWriteASourceAreRefused(t *testing.T) {
	g := shop(t, "")
	g.Exec(t, strings.ReplaceAll(chainSQL, "@", "tb_log"))
	result, err := compiler.Compile(t.Context(), g.Pool, gw.Project(t, shopTOML))
	if err != nil || result.Artifact != nil || result.Diagnostics[0].Code != "FQ704" {
		t.Errorf("got %v, %v", result.Diagnostics, err)
	}

	time.Sleep(gw.CatalogDelay)
	expectCascade(t, g, relabel, "! truncated")
	expectTriggerOrder(t, g, "tb_log")
}

func TestWritesOfHooksAreInTheAutomaticCascade(t *testing.T) {
	write := func(sql string) func(context.Context, *runtime.Mutation) error {
		return func(ctx context.Context, _ *runtime.Mutation) error {
			tx, err := runtime.Tx(ctx)
			if err == nil {
				_, err = tx.Exec(ctx, sql)
			}
			return err
		}
	}
	g := shop(t, "").With(t, runtime.Options{
		BeforeMutation: write(`UPDATE tb_item SET label = 'before' WHERE id = 1`),
		AfterMutation:  write(`UPDATE tb_item SET label = 'after' WHERE id IN (2, 3)`),
	})
	response := g.DoWithCascade(t, `mutation { run(sql: "INSERT INTO tb_item VALUES (3, 2, 'three')", id: "3") { ... on RunSuccess { item { label } } } }`)
	gw.Equal(t, response, "data.run.item.label", `"after"`)
	gw.Equal(t, response, `extensions.cascade.updated.#(__typename=="Item")#.[id,operation,entity.label]`,
		`[["3", "CREATED", "after"], ["1", "UPDATED", "before"], ["2", "UPDATED", "after"]]`)
	gw.Equal(t, response, "extensions.cascade.metadata.[affectedCount,truncated]", "[4, false]")
}
