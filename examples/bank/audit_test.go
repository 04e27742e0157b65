package bank_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// An entry is a row of the ledger.
type entry struct {
	ID, From, To, Memo, Gateway string
	Cents                       int
	Began                       time.Time // when its transaction began
}

// An audit compares the responses that clients received with the contents of the database.
type audit struct {
	findings []string
	seen     map[string]int // how often each thing happened
}

func (a *audit) report(format string, args ...any) {
	a.findings = append(a.findings, fmt.Sprintf(format, args...))
}

func auditOf(t *testing.T, conn *pgx.Conn, orders []*order) *audit {
	t.Helper()
	a := &audit{seen: map[string]int{}}

	rows, _ := conn.Query(t.Context(), `
		SELECT format('money is not conserved: there is %s of %s', sum(a.balance), sum(o.balance))
		FROM tb_account a FULL JOIN opening_balance o USING (id) HAVING sum(a.balance) IS DISTINCT FROM sum(o.balance)
		UNION ALL
		SELECT format('%s has %s, but by the ledger %s', a.name, a.balance, o.balance + moved)
		FROM tb_account a JOIN opening_balance o USING (id),
		  LATERAL (SELECT coalesce(sum(CASE a.id WHEN to_id THEN amount ELSE -amount END), 0) FROM tb_transfer WHERE a.id IN (from_id, to_id)) t(moved)
		WHERE a.balance <> o.balance + moved
		UNION ALL
		SELECT format('%s is in the ledger %s times, but the audit log has %s successes', memo, sum(written), sum(recorded))
		FROM (SELECT memo, 1, 0 FROM tb_transfer UNION ALL SELECT arguments ->> 'memo', 0, 1 FROM fraiseql_audit.log WHERE outcome = 'success') t(memo, written, recorded)
		GROUP BY memo HAVING sum(written) <> sum(recorded)`)
	var err error
	a.findings, err = pgx.CollectRows(rows, pgx.RowTo[string])
	check(t, err)

	rows, _ = conn.Query(t.Context(), `SELECT id::text, from_id::text, to_id::text, memo, gateway, (amount * 100)::int, created_at FROM tb_transfer`)
	entries, err := pgx.CollectRows(rows, pgx.RowToStructByPos[entry])
	check(t, err)
	ledger := map[string][]entry{}
	for _, e := range entries {
		ledger[e.Memo] = append(ledger[e.Memo], e)
	}

	for _, o := range orders {
		if o.directive != "" && len(ledger[o.transfers[0].memo]) != len(ledger[o.transfers[1].memo]) {
			a.report("half of a @transaction exists: %v", o.transfers)
		}
		for i, tr := range o.transfers {
			for _, problem := range checkTransfer(o, i, ledger[tr.memo]) {
				a.report("%s %s; %s with key %q was answered %v", tr.memo, problem, o.field, o.key, o.attempts)
			}
			a.count(o, i, ledger[tr.memo])
			delete(ledger, tr.memo)
		}
	}
	for memo := range ledger {
		a.report("%s exists, but nobody ordered it", memo)
	}
	return a
}

// checkTransfer returns the problems with transfer i of an order, given its ledger entries.
func checkTransfer(o *order, i int, entries []entry) (problems []string) {
	require := func(holds bool, problem string) {
		if !holds && !slices.Contains(problems, problem) {
			problems = append(problems, problem)
		}
	}
	tr, exists := o.transfers[i], len(entries) > 0
	require(len(entries) <= 1, "exists more than once")
	require(!exists || tr.refusal == "", "exists, though the database refuses it")

	var final *answer
	for _, attempt := range o.attempts {
		got := attempt.answers[i]
		require(got.outcome != unexpected, "got an answer that makes no sense")
		require(got.outcome != acknowledged || exists, "was acknowledged, but does not exist")
		require(got.outcome != refused || !exists, "was refused, but exists")
		if got.final() {
			require(final == nil || *final == got, "got two different final answers")
			final = &got
		}
	}
	require(final != nil || o.key == "", "never got a final answer")

	for _, e := range entries {
		require(e.From == tr.from && e.To == tr.to && e.Cents == tr.cents, "is not as it was ordered")
		require(final == nil || final.outcome != acknowledged || final.detail == "" || final.detail == e.ID, "has another id than was answered")
		require(slices.ContainsFunc(o.attempts, func(a attempt) bool {
			return a.gateway == e.Gateway && !a.sent.After(e.Began) && a.answers[i].outcome != failed && a.answers[i].outcome != refused
		}), "was written by an attempt that was told it had failed")
	}
	return problems
}

// expected lists the events that a run must include. Without one of them, the run has not tested all that it claims to.
var expected = []string{
	"with a key: acknowledged, took effect",
	"with a key: refused, no effect",
	"with a key: INTERNAL_ERROR, no effect",
	"with a key: OUTCOME_UNKNOWN, took effect",
	"with a key: OUTCOME_UNKNOWN, no effect",
	"with a key: unanswered, took effect",
	"with a key: unanswered, no effect",
	"without a key: acknowledged, took effect",
	"without a key: refused, no effect",
	"without a key: OUTCOME_UNKNOWN, took effect",
	"without a key: OUTCOME_UNKNOWN, no effect",
	"without a key: unanswered, took effect",
	"replayed by the other gateway",
	"answered alike by both gateways at once",
	"refused for insufficient funds",
	"refused by an exception",
	"refused by a deferred trigger",
	"refused by a status",
}

// count records the outcome of the first attempt at a transfer, and how the transfer ended.
func (a *audit) count(o *order, i int, entries []entry) {
	first, last := o.attempts[0], o.attempts[len(o.attempts)-1]
	key, effect := "with a key", "no effect"
	if o.key == "" {
		key = "without a key"
	}
	if len(entries) > 0 && entries[0].Gateway == first.gateway && !slices.ContainsFunc(o.attempts[1:], func(later attempt) bool {
		return later.gateway == first.gateway && later.sent.Before(entries[0].Began)
	}) {
		effect = "took effect"
	}
	end := last.answers[i]
	switch {
	case o.hedged:
		if first.final() && o.attempts[1].final() {
			a.seen["answered alike by both gateways at once"]++
		}
		return
	case end.outcome == acknowledged && len(entries) > 0 && entries[0].Gateway != last.gateway:
		a.seen["replayed by the other gateway"]++
	case end.outcome == acknowledged && len(entries) > 0 && entries[0].Began.Before(last.sent):
		a.seen["replayed by the same gateway"]++
	case end.outcome == refused:
		_, refusal, forced := strings.Cut(end.detail, ">")
		if !forced {
			refusal = "for insufficient funds"
		}
		a.seen["refused "+refusal]++
	}
	a.seen[fmt.Sprintf("%s: %s, %s", key, first.answers[i].outcome, effect)]++
}

// testAudit corrupts the data of a correct run in several ways, and checks that the audit detects each.
func testAudit(t *testing.T, conn *pgx.Conn, orders []*order) {
	memo := func(v outcome, keyed bool) string {
		i := slices.IndexFunc(orders, func(o *order) bool {
			return len(o.attempts) == 1 && o.attempts[0].answers[0].outcome == v && (o.key != "") == keyed && o.transfers[0].refusal == "" && o.field != "payQuietly"
		})
		if i < 0 {
			t.Fatalf("no transfer was %s at once", v)
		}
		return "'" + orders[i].transfers[0].memo + "'"
	}
	good := " WHERE memo = " + memo(acknowledged, true)
	copyAs := func(memo string) string {
		return "INSERT INTO tb_transfer (from_id, to_id, amount, memo) SELECT from_id, to_id, amount, " + memo + " FROM tb_transfer" + good
	}
	for want, damage := range map[string]string{
		"money is not conserved":               "UPDATE tb_account SET balance = balance + 0.01 WHERE name = 'Till'",
		"but by the ledger":                    "UPDATE tb_account SET balance = 1000 - balance WHERE name IN ('Current', 'Savings')",
		"was acknowledged, but does not exist": "DELETE FROM tb_transfer" + good,
		"is not as it was ordered":             "UPDATE tb_transfer SET amount = amount + 1" + good,
		"has another id":                       "UPDATE tb_transfer SET id = DEFAULT" + good,
		"was written by an attempt":            "UPDATE tb_transfer SET created_at = created_at - interval '1 hour'" + good,
		"was refused, but exists":              copyAs(memo(refused, true)),
		"the audit log has 0 successes":        "DELETE FROM fraiseql_audit.log WHERE arguments ->> 'memo' = " + memo(acknowledged, true),
		"in the ledger 0 times":                "UPDATE fraiseql_audit.log SET outcome = 'success' WHERE outcome <> 'success'",
		"nobody ordered it":                    copyAs("'stray'"),
	} {
		_, err := conn.Exec(t.Context(), "BEGIN; "+damage)
		check(t, err)
		if found := strings.Join(auditOf(t, conn, orders).findings, "\n"); !strings.Contains(found, want) {
			t.Errorf("after %s the audit did not find %q, but:\n%s", damage, want, found)
		}
		_, err = conn.Exec(t.Context(), "ROLLBACK")
		check(t, err)
	}
}
