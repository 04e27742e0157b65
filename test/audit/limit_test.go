package audit_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestAFloodIsCountedAndHidesNobodyElse(t *testing.T) {
	t.Parallel()
	registry := prometheus.NewRegistry()
	c := newClub(t, runtime.Options{}).recompiled(t, auditOn+"attempts_per_minute = 220\n", runtime.Options{Metrics: registry})
	attempt := func(who *runtime.Caller) {
		c.Execute(t, runtime.Request{Query: `mutation { ` + save("-1", "success") + ` }`, Caller: who})
	}
	for range 500 {
		attempt(caller("noisy"))
		attempt(nil)
	}
	attempt(caller("quiet"))
	c.Execute(t, runtime.Request{Query: `mutation { ` + save("1", "success") + ` }`, Caller: caller("noisy")})
	for i := range 300 { // 99 records are left for callers who are known
		attempt(caller(fmt.Sprint("many", i)))
	}

	c.Handler.Close()
	c.owner.ExpectValue(t, `SELECT string_agg(line, ', ' ORDER BY line COLLATE "C") FROM (
		SELECT concat_ws(' ', left(caller, 4), role, outcome, count(*), sum(attempts)) AS line FROM fraiseql_audit.log GROUP BY left(caller, 4), role, outcome) lines`,
		"audit_visitor dropped 1 490, audit_visitor invalid 10 10, dropped 1 201, many audit_user invalid 99 99, "+
			"nois audit_user dropped 1 490, nois audit_user invalid 10 10, nois audit_user success 1 1, quie audit_user invalid 1 1")
	expectCounter(t, registry, "fraiseql_audit_dropped_total", func(n float64) bool { return n == 1181 })
}

func expectCounter(t *testing.T, registry *prometheus.Registry, name string, isRight func(float64) bool) {
	t.Helper()
	gw.Eventually(t, func() bool {
		families, _ := registry.Gather()
		for _, family := range families {
			if family.GetName() == name {
				return isRight(family.GetMetric()[0].GetCounter().GetValue())
			}
		}
		return false
	}, true)
}

func TestALongValueDoesNotPushOutTheOthers(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	const query = `mutation($x: JSON, $s: String!) { save(extra: $x, status: $s, id: 7) { __typename } }`
	long, many := `"`+strings.Repeat("é", 200_000)+`"`, "["+strings.Repeat(`{"a": [1, 2]},`, 30_000)+"1]"
	for _, variables := range []string{`{"s": "conflict", "x": ` + long + `}`, `{"s": "conflict", "x": ` + many + `}`, `{"s": ` + long + `}`, `{"s": 1, "x": ` + many + `}`} {
		c.do(t, query, variables)
		c.expect(t, "arguments -> 'id', truncated, octet_length(to_jsonb(log)::text) < 4000", "7 t t")
	}
	c.do(t, query, `{"s": "success", "x": "`+strings.Repeat("a", 100_000)+`"}`)
	c.expect(t, "length(arguments ->> 'extra'), truncated", "100000 f")
}

func TestAttemptsWaitUntilTheyCanBeWritten(t *testing.T) {
	t.Parallel()
	registry := prometheus.NewRegistry()
	c := newClub(t, runtime.Options{Metrics: registry})
	c.owner.Exec(t, "ALTER TABLE fraiseql_audit.log RENAME TO away")
	c.do(t, `mutation { `+save("1", "conflict")+` }`)
	expectCounter(t, registry, "fraiseql_audit_write_errors_total", func(n float64) bool { return n > 0 })
	c.owner.Exec(t, "ALTER TABLE fraiseql_audit.away RENAME TO log")
	c.Handler.Close()
	c.owner.ExpectValue(t, "SELECT count(*) FROM fraiseql_audit.log", "1")

	// Shutdown calls Close while requests are still running.
	c.do(t, `mutation { `+save("2", "conflict")+` }`)
	c.owner.ExpectValue(t, "SELECT count(*) FROM fraiseql_audit.log", "2")
}
