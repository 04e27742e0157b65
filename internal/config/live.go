package config

import (
	"math"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// live reads [subscriptions] and [cache], which both use the feed of changes. It checks each table even if its feature
// is off.
func live(doc *tomldoc.Node, p *artifact.Policy) {
	s := doc.Get("subscriptions").Only("enabled", "capture", "poll_interval", "max_per_connection", "max_connections")
	subscriptions := &artifact.Subscriptions{
		PollMS:           timeout(s.Get("poll_interval"), "1s"),
		MaxPerConnection: s.Get("max_per_connection").Int(100, 1, math.MaxInt32),
		MaxConnections:   s.Get("max_connections").Int(20_000, 1, math.MaxInt32),
	}
	capture := s.Get("capture").Bool(true)
	if s.Get("enabled").Bool(false) {
		p.Subscriptions, p.Feed = subscriptions, capture
	}

	c := doc.Get("cache").Only("enabled", "ttl", "max_bytes", "untraced", "exclude")
	cache := &artifact.Cache{
		TTLMS:    timeout(c.Get("ttl"), "5m"),
		MaxBytes: c.Get("max_bytes").Int(64<<20, 1, math.MaxInt),
		Untraced: c.Get("untraced").Strings(),
		Exclude:  c.Get("exclude").Strings(),
	}
	if !c.Get("enabled").Bool(false) {
		return
	}
	if p.Subscriptions != nil && !p.Feed {
		s.Get("capture").Bad("the cache needs change capture, which subscriptions.capture switches off").Fix("remove this key, or switch the cache off")
	}
	p.Cache, p.Feed = cache, true
}
