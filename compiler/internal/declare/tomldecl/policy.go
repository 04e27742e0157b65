package tomldecl

import (
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// readPolicy copies the settings that go into the artifact, and records the position of each that a finding can be about.
func (r reader) readPolicy(cfg *config.Config) {
	r.Policy = cfg.Policy
	policy := &r.Policy
	mark := func(part any, n *tomldoc.Node) {
		if n != nil {
			r.Mark(part, n.Pos)
		}
	}

	expose := cfg.Doc.Get("expose")
	r.ExposeAccept = r.accept(expose)
	mark(&r.ExposeAccept, expose.Get("schemas"))

	idempotency := cfg.Doc.Get("idempotency")
	mark(&policy.IdempotencyTTLMS, idempotency)
	r.ExplicitIdempotency = policy.IdempotencyTTLMS != 0 && (idempotency.Get("enabled") != nil || idempotency.Get("ttl") != nil)

	if policy.Auth != nil {
		auth := cfg.Doc.Get("auth")
		mark(policy.Auth, auth)
		mark(&policy.Auth.TokenType, auth.Get("token_type"))
	}
	if policy.Subscriptions != nil {
		mark(policy.Subscriptions, cfg.Doc.Get("subscriptions").Get("enabled"))
	}
	if policy.Cache != nil {
		cache := cfg.Doc.Get("cache")
		mark(policy.Cache, cache.Get("enabled"))
		mark(&policy.Cache.Exclude, cache.Get("exclude"))
		mark(&policy.Cache.Untraced, cache.Get("untraced"))
	}
	if policy.Audit != nil {
		mark(policy.Audit, cfg.Doc.Get("audit").Get("enabled"))
	}
	if policy.Federation != nil {
		federation := cfg.Doc.Get("federation")
		policy.Federation = new(*policy.Federation) // the compiler fills in the entities
		mark(policy.Federation, federation.Get("enabled"))
		mark(&policy.Federation.Entities, federation.Get("entities"))
		mark(&policy.Federation.Shareable, federation.Get("shareable"))
	}
	if policy.GRPC != nil {
		mark(policy.GRPC, cfg.Doc.Get("grpc"))
	}
	if policy.REST != nil {
		for _, route := range policy.REST.Routes {
			mark(route, cfg.Doc.Get("rest").Get("routes").Get(route.Name))
		}
	}
}
