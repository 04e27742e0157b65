package observe

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

var memoryDesc = prometheus.NewDesc("fraiseql_memory_bytes", "The memory that counts against each limit.", []string{"use"}, nil)

// Memory reports how much of a budget is in use, from now on.
func (o *Observer) Memory(use string, budget *capacity.Budget) {
	if o.metrics != nil {
		o.metrics.budgets.Store(use, budget)
	}
}

// Refused counts a refusal. [Observer.End] does that for an operation.
func (o *Observer) Refused(lacks request.Shortage) {
	if o.metrics != nil {
		o.metrics.refused.WithLabelValues(string(lacks)).Inc()
	}
}

// A poolStat is pgxpool's account of a pool, and the waits for a caller's turn, which pgxpool does not see.
type poolStat struct {
	*pgxpool.Stat
	turns *waits
}

type waits struct{ count, nanoseconds atomic.Int64 }

func (m *metrics) waitsOf(pool int) *waits {
	w, ok := m.waits.Load(pool)
	if !ok {
		w, _ = m.waits.LoadOrStore(pool, new(waits))
	}
	return w.(*waits)
}

// Waited records a wait for a turn at a pool.
func (o *Observer) Waited(pool *pgxpool.Pool, d time.Duration) {
	if m := o.metrics; m != nil {
		w := m.waitsOf(slices.Index(*m.pools.Load(), pool))
		w.count.Add(1)
		w.nanoseconds.Add(int64(d))
	}
}
