package config

import (
	"time"

	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// idempotency reads [idempotency]. It returns how many milliseconds a response is stored, or 0 if keys are ignored.
func idempotency(table *tomldoc.Node) int {
	ttl := table.Only("enabled", "ttl").Get("ttl")
	d, err := time.ParseDuration(ttl.Text("24h"))
	if err != nil || d < time.Second {
		ttl.Bad("%s cannot be %q", ttl.Path, ttl.Value).Fix(`use a duration of "1s" or more, such as "24h"`)
	}
	if !table.Get("enabled").Bool(true) {
		return 0
	}
	return int(d.Milliseconds())
}
