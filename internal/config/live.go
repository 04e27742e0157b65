package config

import (
	"math"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// live reads what is driven by the feed of changes.
func live(doc *tomldoc.Node, p *artifact.Policy) {
	s := doc.Get("subscriptions").Only("enabled", "capture", "poll_interval", "max_per_connection", "max_connections")
	subscriptions := &artifact.Subscriptions{
		PollMS:           milliseconds(s.Get("poll_interval"), time.Second),
		MaxPerConnection: s.Get("max_per_connection").Int(100, 1, math.MaxInt32),
		MaxConnections:   s.Get("max_connections").Int(10_000, 1, math.MaxInt32),
	}
	if capture := s.Get("capture").Bool(true); s.Get("enabled").Bool(false) {
		p.Subscriptions, p.Feed = subscriptions, capture
	}

	c := doc.Get("cache").Only("enabled", "ttl", "max_bytes", "untraced", "exclude")
	cache := &artifact.Cache{
		TTLMS:    milliseconds(c.Get("ttl"), 5*time.Minute),
		MaxBytes: c.Get("max_bytes").Int(64<<20, 1, math.MaxInt),
		Untraced: c.Get("untraced").Strings(),
		Exclude:  c.Get("exclude").Strings(),
	}
	if !c.Get("enabled").Bool(false) {
		return
	}
	if p.Subscriptions != nil && !p.Feed {
		s.Get("capture").Bad("the cache needs the triggers that this switches off").Fix("remove this key, or switch the cache off")
	}
	p.Cache, p.Feed = cache, true
}
