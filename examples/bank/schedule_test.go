package bank_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

// A fault harms the cluster while the proxy holds up an order that was sent for the purpose. So each is sure to strike
// one transfer at a known moment, besides the others wherever they happen to be.
type fault struct {
	harm
	moment moment // without one there is no such order
	form   form
	keyed  bool
}

type harm struct {
	name string
	do   func(t *testing.T, c *cluster, v *victim)
}

func (f fault) String() string { return strings.TrimSpace(f.name + " " + string(f.moment)) }

// A victim is an order whose first attempt is held up.
type victim struct {
	*order
	link   *link
	hangUp func()
	told   chan struct{} // closed when that attempt is over
}

var (
	cut = harm{"cut a connection", func(_ *testing.T, _ *cluster, v *victim) { v.link.cut() }}

	// The gateway gives up, and the commit arrives all the same, while any retry is on its way.
	delay = harm{"cut only the gateway's side", func(_ *testing.T, _ *cluster, v *victim) {
		v.link.client.Close()
		<-v.told
		time.Sleep(20 * time.Millisecond)
	}}
	hangUp = harm{"hang up on a gateway", func(_ *testing.T, _ *cluster, v *victim) {
		v.hangUp()
		<-v.told
	}}
	kill = harm{"SIGKILL a gateway", func(t *testing.T, c *cluster, v *victim) {
		c.gateways[v.gateway].kill(t)
		v.link.cut()
	}}
	terminate = harm{"terminate backends", func(t *testing.T, c *cluster, _ *victim) {
		c.exec(t, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name LIKE 'gateway%'`)
	}}
	restartFast      = harm{"restart PostgreSQL (fast)", func(t *testing.T, c *cluster, _ *victim) { c.restart(t, devdb.Fast) }}
	restartImmediate = harm{"restart PostgreSQL (immediate)", func(t *testing.T, c *cluster, v *victim) {
		c.restart(t, devdb.Immediate)
		v.link.cut()
	}}
	crash = harm{"crash PostgreSQL", func(t *testing.T, c *cluster, v *victim) {
		if !c.recovers(t, func() { c.db.Crash(t) }) {
			t.Error("PostgreSQL did not crash")
		}
		v.link.cut()
	}}

	replace = harm{"replace views", func(t *testing.T, c *cluster, _ *victim) {
		revision := fmt.Sprint("revision ", time.Now().UnixNano())
		c.exec(t, "CREATE OR REPLACE "+fmt.Sprintf(transferView, "jsonb"), "CREATE OR REPLACE "+fmt.Sprintf(accountView, "jsonb", "'"+revision+"'"))
		for _, g := range c.gateways {
			await(t, "a read of the new view", func() bool { return strings.Contains(g.balances(t), revision) })
		}
	}}
	// A prepared statement cannot survive a change in the type of its result.
	retype = harm{"replace views so that plans go stale", func(t *testing.T, c *cluster, _ *victim) {
		before := c.proxy.stalePlans.Load()
		await(t, "a stale plan", func() bool {
			for _, json := range []string{"json", "jsonb"} {
				c.exec(t, "DROP VIEW v_transfer; CREATE "+fmt.Sprintf(transferView, json), "DROP VIEW v_account; CREATE "+fmt.Sprintf(accountView, json, "name"))
				for _, g := range c.gateways {
					g.balances(t)
				}
			}
			return c.proxy.stalePlans.Load() > before
		})
	}}
)

const (
	accountView = `VIEW v_account AS SELECT id, owner_id,
		%s_build_object('id', id, 'owner_id', owner_id, 'name', %s, 'balance', balance) AS data FROM tb_account`
	transferView = `VIEW v_transfer AS SELECT id, from_id, to_id, created_at,
		%s_build_object('id', id, 'from_id', from_id, 'to_id', to_id, 'amount', amount, 'memo', memo, 'created_at', created_at) AS data FROM tb_transfer`
)

// round returns each kind of fault, in a random order. The cheap ones strike each form of order.
func round(r *rand.Rand) (faults []fault) {
	flip := r.IntN(2)
	for i, f := range forms {
		faults = append(faults, fault{cut, beforeCommit, f, false}, fault{cut, afterCommit, f, false},
			fault{cut, []moment{beforeCommit, afterCommit}[(i+flip)%2], f, true}, fault{cut, midway, f, r.IntN(2) == 0})
	}
	for _, f := range []fault{
		{harm: delay, moment: beforeCommit, keyed: true},
		{harm: delay, moment: beforeCommit},
		{harm: hangUp, moment: midway, keyed: true},
		{harm: hangUp, moment: afterCommit},
		{harm: kill, moment: beforeCommit, keyed: true},
		{harm: kill, moment: afterCommit, keyed: true},
		{harm: terminate, moment: beforeCommit, keyed: true},
		{harm: restartFast, moment: beforeCommit, keyed: true},
		{harm: restartImmediate, moment: afterCommit, keyed: true},
		{harm: crash, moment: afterCommit, keyed: true},
		{harm: replace},
		{harm: retype},
	} {
		f.form = forms[r.IntN(len(forms))]
		faults = append(faults, f)
	}
	r.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	return faults
}

// strike places an order, and does the harm if the order comes to the moment. It may not, since it can be refused, or
// meet a connection that an earlier fault has broken. strike returns when the order has ended.
func (c *cluster) strike(t *testing.T, f fault, o *order, skip int) (struck bool) {
	t.Helper()
	tr := c.proxy.set(o.transfers[len(o.transfers)-1].memo, f.moment, skip)
	first, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	v, placed := &victim{order: o, hangUp: hangUp, told: make(chan struct{})}, make(chan struct{})
	go func() {
		defer close(placed)
		c.place(t.Context(), first, o, func() {
			c.proxy.trap.CompareAndSwap(tr, nil)
			close(v.told)
		})
	}()

	func() {
		defer close(tr.resume)
		select {
		case v.link = <-tr.caught:
			f.do(t, c, v)
		case <-v.told:
		}
	}()
	for _, g := range c.gateways {
		if g.url.Load() == nil {
			g.start(t)
		}
	}
	<-placed
	return v.link != nil
}

func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !happened(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
