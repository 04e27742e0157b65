package bank_test

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
)

var (
	seed      = flag.Uint64("seed", 1, "random seed for the transfers and the faults")
	transfers = flag.Int("transfers", 200, "how many transfers to order, besides those that faults aim at")
	rounds    = flag.Int("rounds", 1, "how many times to go through all kinds of fault")
	patient   = flag.Bool("patient", false, "wait for the gateways to repeat the attempts at events that failed or were cut off, which takes a minute")
)

const clients = 6

func TestTransfersThroughFaults(t *testing.T) {
	t.Parallel()
	c, r := newCluster(t), rand.New(rand.NewPCG(*seed, 0))
	var faults []fault
	for range *rounds {
		faults = append(faults, round(r)...)
	}
	var orders []*order
	for n := 0; n < *transfers; n += orders[len(orders)-1].variant.transfers {
		o := newOrder(r, len(orders), variants[r.IntN(len(variants))], r.IntN(3) > 0, true)
		o.hedged = o.key != "" && r.IntN(8) == 0
		orders = append(orders, o)
	}

	due, finished := c.load(t, orders, len(faults))
	injected := map[string]int{}
	for i, f := range faults {
		<-due
		orders = append(orders, c.inject(t, f, rand.New(rand.NewPCG(*seed, uint64(1+i))), len(orders))...)
		injected[f.String()]++
	}
	finished()

	c.proxy.drain()
	conn := c.connect(t)
	defer conn.Close(context.Background())
	a := auditOf(t, conn, orders)
	t.Logf("seed %d: %s\nFaults injected:\n%sTransfers, by their first attempt and by their end:\n%s",
		*seed, totals(orders, len(faults), c.proxy.stalePlans.Load()), table(injected), table(a.seen))
	failOn(t, a.findings)
	for _, event := range expected {
		if a.seen[event] == 0 {
			t.Errorf("no transfer was counted as %q", event)
		}
	}
	pipelined, replicated := c.gateways[0].positions.Load(), c.gateways[1].positions.Load()
	if pipelined > 0 || replicated == 0 {
		t.Errorf("the gateways returned %d and %d WAL positions, want them only from the one with a replica", pipelined, replicated)
	}

	t.Run("events arrive in order", func(t *testing.T) { testEvents(t, c, conn, orders) })
	t.Run("the proxy finds any commit", func(t *testing.T) { testProxy(t, c) })
	t.Run("the audit finds damage", func(t *testing.T) { testAudit(t, conn, orders) })

	t.Run("a retry without its key pays twice", func(t *testing.T) {
		await(t, "a lost acknowledgement", func() bool {
			o := newOrder(r, len(orders), variants[0], true, false)
			o.dropsKey = true
			orders = append(orders, o)
			return c.tryFault(t, fault{action: cut, phase: afterCommit}, o, 0)
		})
		if found := auditOf(t, conn, orders).findings; !strings.Contains(strings.Join(found, "\n"), "exists more than once") {
			t.Errorf("the audit found only %q", found)
		}
	})
}

func failOn(t *testing.T, findings []string) {
	t.Helper()
	if len(findings) > 0 {
		t.Fatalf("%d findings:\n%s", len(findings), strings.Join(findings[:min(len(findings), 20)], "\n"))
	}
}

// load starts the clients, which place the orders. At even intervals it pauses until the caller receives from due,
// which means that the next fault should be injected.
func (c *cluster) load(t *testing.T, orders []*order, faults int) (due <-chan struct{}, wait func()) {
	ctx, queue, pace := t.Context(), make(chan *order), make(chan struct{})
	var all sync.WaitGroup
	t.Cleanup(all.Wait)
	all.Go(func() {
		defer close(queue)
		defer close(pace)
		begun := 0
		for i, o := range orders {
			queue <- o
			for ; begun < (i+1)*faults/len(orders); begun++ {
				select {
				case pace <- struct{}{}:
				case <-ctx.Done():
					return
				}
			}
		}
	})
	for range clients {
		all.Go(func() {
			for o := range queue {
				c.place(ctx, ctx, o, nil)
				if o.transfers[0].cents%4 == 0 {
					c.gateways[o.gateway].balances(t)
				}
			}
		})
	}
	return pace, all.Wait
}

// inject sends orders, numbered from next, until the fault prevents a final answer to one of them. It returns the
// orders that it sent.
func (c *cluster) inject(t *testing.T, f fault, r *rand.Rand, next int) (orders []*order) {
	t.Helper()
	if f.phase == "" {
		f.do(t, c, nil)
		return nil
	}
	for messages := 40; len(orders) < 100; messages = max(4, messages*2/3) {
		o := newOrder(r, next+len(orders), f.variant, f.keyed, f.phase == midway)
		orders = append(orders, o)
		if c.tryFault(t, f, o, r.IntN(messages)) && !o.attempts[0].final() {
			return orders
		}
	}
	t.Fatalf("%q had no effect on %s; the last answer was %v", f, orders[0].body(), orders[len(orders)-1].attempts)
	return nil
}

// balances reads all accounts, and checks that their total is unchanged. It returns the response, which may be an error
// or empty.
func (g *gateway) balances(t *testing.T) string {
	response, _ := g.post(t.Context(), `{"query": "{ accounts { name balance } }"}`, "")
	total := 0.0
	for _, balance := range response.Get("data.accounts.#.balance").Array() {
		total += math.Round(balance.Float() * 100)
	}
	if response.Get("data.accounts").IsArray() && total != allCents {
		t.Errorf("a read saw %v cents: %s", total, response.Raw)
	}
	return response.Raw
}

func totals(orders []*order, faults int, stalePlans int64) string {
	transfers, attempts := 0, 0
	for _, o := range orders {
		transfers, attempts = transfers+len(o.transfers), attempts+len(o.attempts)
	}
	return fmt.Sprintf("%d transfers in %d orders, %d attempts, %d faults, %d stale plans", transfers, len(orders), attempts, faults, stalePlans)
}

func table(counts map[string]int) string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		fmt.Fprintf(&text, "%7d  %s\n", counts[name], name)
	}
	return text.String()
}
