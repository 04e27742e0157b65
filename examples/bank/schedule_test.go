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

// A fault is an action that disrupts the cluster while the proxy holds back an order that was sent for that purpose.
// The fault therefore hits one transfer in a known phase, and any concurrent transfers at random.
type fault struct {
	action
	phase   phase // if empty, no order is held back
	variant variant
	keyed   bool
}

type action struct {
	name string
	do   func(t *testing.T, c *cluster, held *heldOrder)
}

func (f fault) String() string { return strings.TrimSpace(f.name + " " + string(f.phase)) }

// A heldOrder is an order whose first attempt the proxy is holding back.
type heldOrder struct {
	*order
	proxyConn   *proxyConn
	hangUp      func()
	attemptDone chan struct{} // closed when that attempt is over
}

var (
	cut = action{"cut a connection", func(_ *testing.T, _ *cluster, held *heldOrder) { held.proxyConn.cut() }}

	// The gateway sees its connection fail, but the commit still reaches PostgreSQL, racing with any retry.
	delay = action{"cut only the gateway's side", func(_ *testing.T, _ *cluster, held *heldOrder) {
		held.proxyConn.client.Close()
		<-held.attemptDone
		time.Sleep(20 * time.Millisecond)
	}}
	hangUp = action{"hang up on a gateway", func(_ *testing.T, _ *cluster, held *heldOrder) {
		held.hangUp()
		<-held.attemptDone
	}}
	kill = action{"SIGKILL a gateway", func(t *testing.T, c *cluster, held *heldOrder) {
		c.gateways[held.gateway].kill(t)
		held.proxyConn.cut()
	}}
	terminate = action{"terminate backends", func(t *testing.T, c *cluster, _ *heldOrder) {
		c.exec(t, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name LIKE 'gateway%'`)
	}}
	restartFast      = action{"restart PostgreSQL (fast)", func(t *testing.T, c *cluster, _ *heldOrder) { c.restart(t, devdb.Fast) }}
	restartImmediate = action{"restart PostgreSQL (immediate)", func(t *testing.T, c *cluster, held *heldOrder) {
		c.restart(t, devdb.Immediate)
		held.proxyConn.cut()
	}}
	crash = action{"crash PostgreSQL", func(t *testing.T, c *cluster, held *heldOrder) {
		if !c.recovers(t, func() { c.db.Crash(t) }) {
			t.Error("PostgreSQL did not crash")
		}
		held.proxyConn.cut()
	}}

	replace = action{"replace views", func(t *testing.T, c *cluster, _ *heldOrder) {
		revision := fmt.Sprint("revision ", time.Now().UnixNano())
		c.exec(t, "CREATE OR REPLACE "+fmt.Sprintf(transferView, "jsonb"), "CREATE OR REPLACE "+fmt.Sprintf(accountView, "jsonb", "'"+revision+"'"))
		for _, g := range c.gateways {
			await(t, "a read of the new view", func() bool { return strings.Contains(g.balances(t), revision) })
		}
	}}
	// A prepared statement cannot survive a change in the type of its result.
	retype = action{"replace views so that plans go stale", func(t *testing.T, c *cluster, _ *heldOrder) {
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

// round returns each kind of fault, in random order. The cheap faults are repeated for each variant of order.
func round(r *rand.Rand) (faults []fault) {
	flip := r.IntN(2)
	for i, f := range variants {
		faults = append(faults, fault{cut, beforeCommit, f, false}, fault{cut, afterCommit, f, false},
			fault{cut, []phase{beforeCommit, afterCommit}[(i+flip)%2], f, true}, fault{cut, midway, f, r.IntN(2) == 0})
	}
	for _, f := range []fault{
		{action: delay, phase: beforeCommit, keyed: true},
		{action: delay, phase: beforeCommit},
		{action: hangUp, phase: midway, keyed: true},
		{action: hangUp, phase: afterCommit},
		{action: kill, phase: beforeCommit, keyed: true},
		{action: kill, phase: afterCommit, keyed: true},
		{action: terminate, phase: beforeCommit, keyed: true},
		{action: restartFast, phase: beforeCommit, keyed: true},
		{action: restartImmediate, phase: afterCommit, keyed: true},
		{action: crash, phase: afterCommit, keyed: true},
		{action: replace},
		{action: retype},
	} {
		f.variant = variants[r.IntN(len(variants))]
		faults = append(faults, f)
	}
	r.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	return faults
}

// tryFault places an order, and runs the fault's action if the order reaches the fault's phase. The order may not reach
// it, because it can be refused or can use a connection that an earlier fault broke. tryFault returns when the order
// has ended, and reports whether the action ran.
func (c *cluster) tryFault(t *testing.T, f fault, o *order, skip int) (injected bool) {
	t.Helper()
	bp := c.proxy.setBreakpoint(o.transfers[len(o.transfers)-1].memo, f.phase, skip)
	first, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	held, placed := &heldOrder{order: o, hangUp: hangUp, attemptDone: make(chan struct{})}, make(chan struct{})
	go func() {
		defer close(placed)
		c.place(t.Context(), first, o, func() {
			c.proxy.breakpoint.CompareAndSwap(bp, nil)
			close(held.attemptDone)
		})
	}()

	func() {
		defer close(bp.resume)
		select {
		case held.proxyConn = <-bp.hit:
			f.do(t, c, held)
		case <-held.attemptDone:
		}
	}()
	for _, g := range c.gateways {
		if g.url.Load() == nil {
			g.start(t)
		}
	}
	<-placed
	return held.proxyConn != nil
}

func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(waitTimeout); !happened(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
