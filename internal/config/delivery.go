package config

import (
	"time"

	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// Delivery is [delivery], which says how `fraiseql run` delivers events.
type Delivery struct {
	Enabled              string // "true", "false" or "webhooks"
	Workers, MaxAttempts int
	Timeout, Retention   time.Duration
}

func (e *expander) delivery(table *tomldoc.Node) Delivery {
	table.Only("enabled", "workers", "timeout", "max_attempts", "retention")
	return Delivery{
		Enabled:     e.toggle(table.Get("enabled"), "true", "false", "webhooks"),
		Workers:     e.number(table.Get("workers"), 100, 1, 10_000),
		MaxAttempts: e.number(table.Get("max_attempts"), 25, 1, 25),
		Timeout:     time.Duration(timeout(table.Get("timeout"), "15s")) * time.Millisecond,
		Retention:   time.Duration(duration(table.Get("retention"), "24h", "1s", "87600h")) * time.Millisecond,
	}
}
