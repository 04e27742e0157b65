package config

import (
	"math"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/tomldoc"
)

func limits(table *tomldoc.Node) artifact.Limits {
	table.Only("max_body_bytes", "max_response_bytes", "max_depth", "max_selections", "max_rows", "statement_timeout")
	return artifact.Limits{
		MaxBodyBytes:       table.Get("max_body_bytes").Int(1<<20, 1, 1<<30),
		MaxResponseBytes:   table.Get("max_response_bytes").Int(32<<20, 1, 1<<30),
		MaxDepth:           table.Get("max_depth").Int(16, 1, 500),
		MaxSelections:      table.Get("max_selections").Int(2000, 1, 1_000_000),
		MaxRows:            table.Get("max_rows").Int(1000, 1, math.MaxInt32),
		StatementTimeoutMS: milliseconds(table.Get("statement_timeout"), 30*time.Second),
	}
}

func milliseconds(n *tomldoc.Node, fallback time.Duration) int {
	d, err := time.ParseDuration(n.Text(fallback.String()))
	if err != nil || d < time.Millisecond || d > 24*time.Hour {
		n.Bad("%s cannot be %q", n.Path, n.Value).Fix(`use a duration from "1ms" to "24h", such as "30s"`)
		d = fallback
	}
	return int(d.Milliseconds())
}
