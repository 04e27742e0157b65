package config

import (
	"math"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

func limits(table *tomldoc.Node) artifact.Limits {
	table.Only("max_body_bytes", "max_response_bytes", "max_depth", "max_selections", "max_aliases", "max_cost", "max_rows", "max_batch",
		"statement_timeout", "request_timeout", "rate_per_minute", "rate_burst")
	l := artifact.Limits{
		MaxBodyBytes:       table.Get("max_body_bytes").Int(1<<20, 1, 1<<30),
		MaxResponseBytes:   table.Get("max_response_bytes").Int(32<<20, 1, 1<<30),
		MaxDepth:           table.Get("max_depth").Int(16, 1, 500),
		MaxSelections:      table.Get("max_selections").Int(2000, 1, 1_000_000),
		MaxCost:            table.Get("max_cost").Int(artifact.DefaultMaxCost, 0, math.MaxInt32),
		MaxRows:            table.Get("max_rows").Int(1000, 1, math.MaxInt32),
		MaxBatch:           table.Get("max_batch").Int(10, 0, 1000),
		StatementTimeoutMS: milliseconds(table.Get("statement_timeout"), 30*time.Second),
		RatePerMinute:      table.Get("rate_per_minute").Int(0, 0, math.MaxInt32),
	}
	// These follow others, so that a project that has raised one is not stopped by another that it never set.
	statement := time.Duration(l.StatementTimeoutMS) * time.Millisecond
	l.RequestTimeoutMS = milliseconds(table.Get("request_timeout"), min(max(2*time.Minute, 4*statement), 24*time.Hour))
	l.MaxAliases = table.Get("max_aliases").Int(max(1000, l.MaxSelections/2), 0, 1_000_000)
	l.RateBurst = table.Get("rate_burst").Int(l.RatePerMinute, 0, math.MaxInt32)
	if (l.RateBurst == 0) != (l.RatePerMinute == 0) {
		table.Get("rate_burst").Bad("limits.rate_burst and limits.rate_per_minute must both be above 0, or neither").
			Fix("set rate_per_minute, and rate_burst only to differ from it")
	}
	return l
}

func milliseconds(n *tomldoc.Node, fallback time.Duration) int {
	d, err := time.ParseDuration(n.Text(fallback.String()))
	if err != nil || d < time.Millisecond || d > 24*time.Hour {
		n.Bad("%s cannot be %q", n.Path, n.Value).Fix(`use a duration from "1ms" to "24h", such as "30s"`)
		d = fallback
	}
	return int(d.Milliseconds())
}
