package config

import (
	"strconv"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// audit reads [audit], and returns nil if the audit log is off.
func audit(table *tomldoc.Node) *artifact.Audit {
	table.Only("enabled", "retention", "attempts_per_minute", "claims", "settings")
	a := &artifact.Audit{
		RetentionSeconds:  int64(auditRetention(table.Get("retention")).Seconds()),
		AttemptsPerMinute: table.Get("attempts_per_minute").Int(2000, 2, 1_000_000),
		Claims:            table.Get("claims").Strings(),
	}
	for _, name := range table.Get("settings").Strings() {
		a.Settings = append(a.Settings, names.Fold(name))
	}
	// Settings without this key must not look like an audit log that is on.
	if table.Get("enabled") == nil && len(table.Entries()) > 0 {
		table.Bad("[audit] does not say whether it is enabled").Fix("add enabled = true")
	}
	if !table.Get("enabled").Bool(false) {
		return nil
	}
	return a
}

// auditRetention reads a number of days or a duration. It returns 0 for "forever".
func auditRetention(n *tomldoc.Node) time.Duration {
	text := n.Text("forever")
	if text == "forever" {
		return 0
	}
	d, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		d = time.Duration(days) * 24 * time.Hour
	}
	if err != nil || d < time.Hour {
		n.Bad("%s cannot be %q", n.Path, n.Value).Fix(`use "forever", a number of days such as "365d", or a duration of "1h" or more`)
	}
	return d
}
