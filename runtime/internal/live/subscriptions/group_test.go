package subscriptions

import (
	"bytes"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

func TestCascadesThatWaitForASubscriberCountAgainstTheLimitOnMemory(t *testing.T) {
	const limit, size = 1 << 20, 200 << 10
	kept := capacity.NewBudget(limit)
	h := &Hub{Options: Options{
		Metrics: &observe.Live{Subscribers: prometheus.NewGauge(prometheus.GaugeOpts{})},
		Limits:  Limits{Count: capacity.NewQuota(10, 0), Kept: kept, InFlight: capacity.NewBudget(10 * limit)},
	}}
	g := &group{hub: h, members: map[*Subscription]struct{}{}, stop: func() {}}
	join := func() *Subscription {
		s := &Subscription{hub: h, group: g}
		if refusal := s.admit(new(request.Operation)); refusal != nil {
			t.Fatal(refusal.Err)
		}
		g.members[s] = struct{}{}
		return s
	}
	quick, slow := join(), join()
	idle := kept.Used()
	expect := func(s *Subscription, want []byte, waiting int64) {
		t.Helper()
		got, _ := s.Next()
		if !bytes.Equal(got, want) || kept.Used()-idle != waiting {
			t.Fatalf("got a message of %d bytes with %d waiting, want %d with %d", len(got), kept.Used()-idle, len(want), waiting)
		}
	}

	cascade, truncated := make([]byte, size), []byte("truncated")
	g.publish(cascade, truncated)
	expect(quick, cascade, size)
	expect(slow, cascade, 0)

	for waiting := range int64(3) {
		g.publish(cascade, truncated)
		expect(quick, cascade, (waiting+1)*size)
	}
	g.publish(cascade, truncated) // there is no room for a fourth
	expect(quick, truncated, 0)
	expect(slow, truncated, 0)

	g.publish(cascade, truncated)
	quick.Close()
	slow.Close()
	if kept.Used() != 0 {
		t.Errorf("%d bytes are still charged", kept.Used())
	}
}
