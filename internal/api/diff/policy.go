package diff

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// An amount is a limit's value and its text.
type amount struct {
	n    int
	text string
}

func count(n int) amount     { return amount{n, strconv.Itoa(n)} }
func duration(ms int) amount { return amount{ms, (time.Duration(ms) * time.Millisecond).String()} }

// optional treats zero as no limit.
func (a amount) optional() amount {
	if a.n == 0 {
		return amount{math.MaxInt, "no limit"}
	}
	return a
}

// limit compares an amount for which less is worse for clients. lowered is the severity of a decrease.
func (d *differ) limit(lowered Severity, path string, was, is amount) {
	switch {
	case is.n < was.n:
		d.add(lowered, "LIMIT_LOWERED", path, "fell from %s to %s", was.text, is.text)
	case is.n > was.n:
		d.add(Safe, "LIMIT_RAISED", path, "rose from %s to %s", was.text, is.text)
	}
}

// feature compares a switch, and reports whether it is on in both versions. off is the severity of switching it off,
// and loss describes the effect.
func (d *differ) feature(off Severity, path string, was, is bool, loss string) bool {
	switch {
	case was && !is:
		d.add(off, "SWITCHED_OFF", path, "was switched off, so %s", loss)
	case is && !was:
		d.add(Safe, "SWITCHED_ON", path, "was switched on")
	}
	return was && is
}

func (d *differ) setting(severity Severity, path, was, is string) {
	if was != is {
		d.add(severity, "SETTING_CHANGED", path, "changed from %q to %q", was, is)
	}
}

func (d *differ) policy() {
	was, is := &d.old.Policy, &d.new.Policy
	d.limits(was.Limits, is.Limits)
	d.cascade(was.Cascade, is.Cascade)
	d.subscriptions(was, is)
	d.cache(was, is)
	d.audit(was.Audit, is.Audit)
	d.federation(was.Federation, is.Federation)
	d.rest(was.REST, is.REST)
	d.grpc(was.GRPC, is.GRPC)
	d.trusted(was.Requests.Trusted, is.Requests.Trusted)

	d.feature(Breaking, "requests.introspection", !was.Requests.NoIntrospection, !is.Requests.NoIntrospection, "__schema and __type are refused")
	d.feature(Dangerous, "requests.persisted_queries", was.Requests.PersistedQueries, is.Requests.PersistedQueries, "clients must fall back on sending the text")
	if d.feature(Breaking, "idempotency", was.IdempotencyTTLMS > 0, is.IdempotencyTTLMS > 0, "a retried mutation runs again") {
		d.limit(Dangerous, "idempotency.ttl", duration(was.IdempotencyTTLMS), duration(is.IdempotencyTTLMS))
	}
	switch {
	case is.OpenMutations && !was.OpenMutations:
		d.add(Dangerous, "SETTING_CHANGED", "expose.mutations", "now opens exposed mutations to callers without a token")
	case was.OpenMutations && !is.OpenMutations:
		d.add(Dangerous, "SETTING_CHANGED", "expose.mutations", "now closes exposed mutations to callers without a token")
	}

	naming := map[bool]string{false: "graphql", true: "hasura"}
	d.setting(Dangerous, "schema.naming", naming[was.HasuraNames], naming[is.HasuraNames])

	d.meanings("mutation_status", was.Statuses, is.Statuses)
	d.meanings("sqlstate", was.SQLStates, is.SQLStates)
}

// meanings compares a table that maps words or codes to statuses.
func (d *differ) meanings(table string, was, is map[string]string) {
	for word := range union(was, is) {
		before, after := was[word], is[word]
		switch {
		case before == after:
		case after == "":
			d.add(Dangerous, "SETTING_CHANGED", table, "no longer has %q, which meant %q", word, before)
		default:
			d.add(Dangerous, "SETTING_CHANGED", table, "now maps %q to %q", word, after)
		}
	}
}

func (d *differ) limits(was, is artifact.Limits) {
	amounts := func(l artifact.Limits) map[string]amount {
		return map[string]amount{
			"max_body_bytes":     count(l.MaxBodyBytes),
			"max_response_bytes": count(l.MaxResponseBytes),
			"max_depth":          count(l.MaxDepth),
			"max_selections":     count(l.MaxSelections),
			"max_rows":           count(l.MaxRows),
			"max_batch":          count(l.MaxBatch),
			"max_cost":           count(l.MaxCost).optional(),
			"max_aliases":        count(l.MaxAliases).optional(),
			"rate_per_minute":    count(l.RatePerMinute).optional(),
			"rate_burst":         count(l.RateBurst).optional(),
			"statement_timeout":  duration(l.StatementTimeoutMS),
			"request_timeout":    duration(l.RequestTimeoutMS).optional(),
		}
	}
	after := amounts(is)
	for key, before := range amounts(was) {
		d.limit(Breaking, "limits."+key, before, after[key])
	}
}

// cascade compares the cascade's settings. Lowering a limit is not breaking, because a cascade that exceeds it is
// truncated and marked, and no request is refused.
func (d *differ) cascade(was, is artifact.CascadePolicy) {
	d.limit(Dangerous, "cascade.max_updated", count(was.MaxUpdated), count(is.MaxUpdated))
	d.limit(Dangerous, "cascade.max_deleted", count(was.MaxDeleted), count(is.MaxDeleted))
	d.limit(Dangerous, "cascade.max_bytes", count(was.MaxBytes), count(is.MaxBytes))
	shape := map[bool]string{false: "typed", true: "json"}
	d.setting(Dangerous, "cascade.shape", shape[was.JSONShape], shape[is.JSONShape])
}

func (d *differ) subscriptions(was, is *artifact.Policy) {
	before, after := was.Subscriptions, is.Subscriptions
	if !d.feature(Breaking, "subscriptions", before != nil, after != nil, "every subscription is refused") {
		return
	}
	d.limit(Breaking, "subscriptions.max_per_connection", count(before.MaxPerConnection), count(after.MaxPerConnection))
	d.limit(Breaking, "subscriptions.max_connections", count(before.MaxConnections), count(after.MaxConnections))
	d.feature(Dangerous, "subscriptions.capture", was.Feed, is.Feed, "changes are found by polling")
	severity := Safe
	if after.PollMS > before.PollMS {
		severity = Dangerous
	}
	d.setting(severity, "subscriptions.poll_interval", duration(before.PollMS).text, duration(after.PollMS).text)
}

// federation compares what only composition sees. A change to the entities shows as a change to the union _Entity.
func (d *differ) federation(was, is *artifact.Federation) {
	if !d.feature(Breaking, "federation", was != nil, is != nil, "a gateway can no longer use the server") {
		return
	}
	for _, name := range without(was.Shareable, is.Shareable) {
		d.add(Dangerous, "SETTING_CHANGED", "federation.shareable", "no longer has %q, so composition fails if another subgraph serves it", name)
	}
}

func (d *differ) cache(was, is *artifact.Policy) {
	d.feature(Safe, "cache", was.Cache != nil, is.Cache != nil, "every query reaches the database")
	// Only an untraced field can be stale, for at most the ttl.
	before, after := untraced(was.Cache), untraced(is.Cache)
	for _, field := range after {
		if !slices.Contains(before, field) || is.Cache.TTLMS > was.Cache.TTLMS {
			d.add(Dangerous, "STALE_RESULTS", "cache.untraced", "lets %q be stale for up to %s", field, duration(is.Cache.TTLMS).text)
		}
	}
}

func untraced(c *artifact.Cache) []string {
	if c == nil {
		return nil
	}
	return without(c.Untraced, c.Exclude)
}
