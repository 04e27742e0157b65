package bank_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// finishDelivery waits until the queue has no unfinished event.
//
// An attempt that a fault has cut off is repeated after up to a minute, and one that failed after a second or more. Unless the
// test is patient, it makes both kinds due itself. It kills the gateways for that, so that no attempt is really running.
func (c *cluster) finishDelivery(t *testing.T, conn *pgx.Conn) {
	t.Helper()
	if !*patient {
		for _, g := range c.gateways {
			g.kill(t)
		}
		c.proxy.drain()
		c.exec(t, "UPDATE fraiseql_events.river_job SET state = 'available' WHERE state = 'running'")
		for _, g := range c.gateways {
			g.start(t)
		}
	}
	for left, progressed := -1, time.Now(); left != 0; time.Sleep(20 * time.Millisecond) {
		if !*patient {
			_, err := conn.Exec(t.Context(), `UPDATE fraiseql_events.river_job SET state = 'available', scheduled_at = now() WHERE id IN (
				SELECT id FROM fraiseql_events.river_job WHERE state IN ('available', 'retryable') AND scheduled_at > now() FOR UPDATE SKIP LOCKED)`)
			check(t, err)
		}
		before := left
		check(t, conn.QueryRow(t.Context(), "SELECT count(*) FROM fraiseql_events.river_job WHERE finalized_at IS NULL").Scan(&left))
		if left != before {
			progressed = time.Now()
		} else if time.Since(progressed) > waitTimeout {
			t.Fatalf("%d events are stuck in the queue", left)
		}
	}
}

// A write is a committed change that must give one event: a transfer, or a version of an account.
type write struct {
	Subject string
	Version int
	Balance string
}

func (a arrival) write() write { return write{a.subject, a.version, a.balance} }

// committedWrites reads from the bank's own tables which events there must be.
func committedWrites(t *testing.T, conn *pgx.Conn, orders []*order) []write {
	t.Helper()
	var followed []string
	for _, o := range orders {
		for _, tr := range o.transfers {
			if o.field != "payQuietly" {
				followed = append(followed, tr.memo)
			}
		}
	}
	rows, _ := conn.Query(t.Context(), `
		SELECT id::text, 0, '' FROM tb_transfer WHERE memo = ANY ($1) UNION ALL SELECT id::text, version, balance::text FROM account_history`, followed)
	writes, err := pgx.CollectRows(rows, pgx.RowToStructByPos[write])
	check(t, err)
	return writes
}

// checkEvents returns the ways in which the attempts that arrived are not what the writes call for.
func checkEvents(writes []write, arrivals []arrival) (findings []string) {
	report := func(format string, args ...any) { findings = append(findings, fmt.Sprintf(format, args...)) }
	committed, accepted := map[write]bool{}, map[write]bool{}
	for _, w := range writes {
		committed[w] = true
	}
	ids, subjects := map[write]string{}, map[string]write{}
	lastTried, lastAccepted := map[string]int{}, map[string]int{}
	for _, a := range arrivals {
		w := a.write()
		if !committed[w] {
			report("%v has an event, but was never committed", w)
		}
		if id, seen := ids[w]; seen && id != a.id {
			report("%v has two events, %s and %s", w, id, a.id)
		}
		if other, seen := subjects[a.id]; seen && other != w {
			report("%v and %v share the id %s", w, other, a.id)
		}
		ids[w], subjects[a.id] = a.id, w

		// An event may be repeated, but only until the next one is tried.
		if a.version < lastTried[a.subject] {
			report("%v is out of order: it came after version %d", w, lastTried[a.subject])
		}
		if a.version > lastAccepted[a.subject]+1 {
			report("%v is out of order: it came before version %d was accepted", w, lastAccepted[a.subject]+1)
		}
		lastTried[a.subject] = a.version
		if a.accepted {
			accepted[w], lastAccepted[a.subject] = true, a.version
		}
	}
	for _, w := range writes {
		if !accepted[w] {
			report("%v was committed, but its event is missing", w)
		}
	}
	return findings
}

// testEvents checks that each committed write's event has arrived, in order for its entity, and that no other has.
func testEvents(t *testing.T, c *cluster, conn *pgx.Conn, orders []*order) {
	duringFaults, _ := c.receiver.received()
	started := time.Now()
	c.finishDelivery(t, conn)
	writes := committedWrites(t, conn, orders)
	arrivals, reactions := c.receiver.received()
	var rescued int
	check(t, conn.QueryRow(t.Context(), "SELECT count(*) FROM fraiseql_events.river_job WHERE errors::text ILIKE '%rescued%'").Scan(&rescued))
	t.Logf("%d events, of which %d were rescued. %d attempts: %d during the faults, and the rest in %s after them.\n%s",
		len(writes), rescued, len(arrivals), len(duringFaults), time.Since(started).Round(time.Second), reactions)
	failOn(t, checkEvents(writes, arrivals))
	for _, m := range mishaps {
		if !strings.Contains(reactions, m.name) {
			t.Errorf("no attempt was %s", m.name)
		}
	}

	// The check must find each kind of damage.
	first := arrivals[slices.IndexFunc(arrivals, func(a arrival) bool { return a.version == 1 && a.accepted })]
	without := slices.DeleteFunc(slices.Clone(arrivals), func(a arrival) bool { return a.id == first.id })
	twin := first
	twin.id = "another"
	for want, damaged := range map[string][]arrival{
		"its event is missing":          without,
		"before version 1 was accepted": slices.Concat(without, []arrival{first}),
		"it came after version":         slices.Concat(arrivals, []arrival{first}),
		"has two events":                slices.Concat([]arrival{twin}, arrivals),
		"was never committed":           slices.Concat(arrivals, []arrival{{id: "stray", subject: "refused"}}),
		"share the id":                  slices.Concat(arrivals, []arrival{{id: first.id, subject: "refused"}}),
	} {
		if found := strings.Join(checkEvents(writes, damaged), "\n"); !strings.Contains(found, want) {
			t.Errorf("the check did not find %q, but:\n%.1000s", want, found)
		}
	}
}
