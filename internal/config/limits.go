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
		StatementTimeoutMS: timeout(table.Get("statement_timeout"), "30s"),
		RatePerMinute:      table.Get("rate_per_minute").Int(0, 0, math.MaxInt32),
	}
	// These defaults depend on other limits, so that a project that raises one limit is not stopped by another that it
	// never set.
	statement := time.Duration(l.StatementTimeoutMS) * time.Millisecond
	request := min(max(2*time.Minute, 4*statement), 24*time.Hour)
	l.RequestTimeoutMS = timeout(table.Get("request_timeout"), request.String())
	l.MaxAliases = table.Get("max_aliases").Int(max(1000, l.MaxSelections/2), 0, 1_000_000)
	l.RateBurst = table.Get("rate_burst").Int(l.RatePerMinute, 0, math.MaxInt32)
	if (l.RateBurst == 0) != (l.RatePerMinute == 0) {
		table.Get("rate_burst").Bad("limits.rate_burst and limits.rate_per_minute must both be above 0, or neither").
			Fix("set rate_per_minute, and add rate_burst only if it should differ")
	}
	return l
}

// timeout reads a duration from a millisecond to a day, and returns it in milliseconds.
func timeout(n *tomldoc.Node, fallback string) int { return duration(n, fallback, "1ms", "24h") }

// duration reads a duration from least to most, and returns it in milliseconds. The arguments are strings so that a
// finding can quote them as a user would write them.
func duration(n *tomldoc.Node, fallback, least, most string) int {
	d, err := time.ParseDuration(n.Text(fallback))
	low, _ := time.ParseDuration(least)
	high, _ := time.ParseDuration(most)
	if err != nil || d < low || d > high {
		n.Bad("%s cannot be %q", n.Path, n.Value).Fix("use a duration from %q to %q, such as %q", least, most, fallback)
		d, _ = time.ParseDuration(fallback)
	}
	return int(d.Milliseconds())
}
