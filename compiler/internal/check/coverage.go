package check

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/capture"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

const captureMend = "run `fraiseql migrate up`, or apply what `fraiseql sql` prints"

// capture reports what the database's capture would miss. One that misses nothing is no error though it differs from
// what would be made now, so that neither a new index nor a newer release of the project keeps a server from starting.
func (c *checker) checkCapture(ctx context.Context) error {
	first, schema := c.FirstAutoCascade(), c.Policy.Cascade.CaptureSchema
	if !c.NeedsCapture() {
		return nil
	}
	var at any
	var needer string
	switch {
	case first != nil:
		at, needer = &first.Call, first.Name+" has automatic cascade, but its"
	case c.Policy.Cache != nil:
		at, needer = c.Policy.Cache, "the cache is on, but its"
	default:
		at, needer = c.Policy.Subscriptions, "subscriptions are on, but their"
	}
	targets := c.traceTargets()
	watched := inspect.Watched(c.catalog, schema, c.Policy.Feed)
	manifest, refusal, err := c.catalog.Try(ctx, c.catalog.Role, "SELECT "+schema+".manifest()")
	if err != nil {
		return err
	}
	installed := new(capture.Plan)
	switch {
	case refusal != nil:
		c.Error(at, diag.NoCapture, "%s capture cannot be used: %s", needer, refusal.Message).Fix(captureMend)
	case len(manifest) != 1 || !installed.Read(manifest[0]):
		c.Error(at, diag.NoCapture, "the capture in the schema %s is damaged, or was made by a newer fraiseql", schema).Fix("upgrade fraiseql, or else " + captureMend)
		return nil
	case c.Policy.Feed && installed.Feed == nil:
		c.Error(at, diag.NoCapture, "the capture in the schema %s has no feed for subscriptions and the cache", schema).Fix(captureMend)
	case first != nil && !installed.Cascades():
		c.Error(at, diag.NoCapture, "%s capture was made for a project without it", needer).Fix(captureMend)
	}

	if c.Policy.Feed && installed.Feed != nil {
		c.feedGranted(at, schema)
	}

	errors := c.Findings.Count(diag.Error)
	reported := map[string]bool{}
	for _, t := range targets {
		if refusal == nil { // or the one cause would be lost among its effects
			c.covered(t, installed, watched, reported)
		}
	}
	definitions, err := c.report.Definitions()
	if err != nil {
		return err
	}
	if was := installed.Definitions; was != nil && was.Major == definitions.Major && errors+c.Findings.Count(diag.Error) == 0 {
		if changed := slices.Sorted(maps.Values(c.report.Redefined(was, definitions))); len(changed) > 0 {
			c.Warn(at, diag.StaleCapture, "%s has changed since the capture in the schema %s was made, so servers will not trust its triggers", changed[0], schema).Fix(captureMend)
			return nil
		}
	}
	if c.compiled != nil {
		return nil
	}
	for _, t := range targets {
		c.unfed(t)
		if first != nil {
			c.untraced(t)
		}
	}
	plan := c.capturePlan(targets)
	plan.Definitions = definitions
	if errors+c.Findings.Count(diag.Error) == 0 && plan.Manifest() != manifest[0] {
		c.Warn(at, diag.StaleCapture, "the capture in the schema %s misses nothing, but was made for other declarations, views or indexes", schema).Fix(captureMend)
	}
	return nil
}

// feedGranted checks who may call the change feed's functions. It only warns, since servers may connect as a different role.
func (c *checker) feedGranted(at any, schema string) {
	var lacking []string
	var isPublic bool
	for _, fn := range c.catalog.FunctionsIn(schema) {
		if fn.Name != "changes" && fn.Name != "prune" {
			continue
		}
		if !c.catalog.MayExecute("", fn) {
			lacking = append(lacking, c.catalog.Short(&fn.Object))
		}
		isPublic = isPublic || c.catalog.MayExecute("public", fn)
	}
	if lacking != nil {
		functions := strings.Join(lacking, ", ")
		c.Warn(at, diag.Privilege, "the role %s may not call %s, which a server needs for the change feed", c.catalog.Role, functions).
			Fix("GRANT EXECUTE ON FUNCTION %s TO %s", functions, c.catalog.Role)
	}
	if isPublic {
		c.Warn(at, diag.StaleCapture, "any role may call the change feed's functions in the schema %s, and so list the ids that have changed", schema).Fix(captureMend)
	}
}

// covered reports each table once, at the first target that needs something of it.
func (c *checker) covered(t target, installed *capture.Plan, watched, reported map[string]bool) {
	errors, lookups := c.Findings.Count(diag.Error), installed.Lookups(t.name)
	for _, r := range t.Reads(func(l trace.Lookup, _ bool) bool { return lookups[l] }) {
		switch {
		case reported[r.Table]:
		case !watched[r.Table]:
			c.Error(t.part, diag.NoCapture, "the table %s lacks a trigger of change capture, or has it disabled; %s reads it", r.Table, t.display).Fix(captureMend)
			reported[r.Table] = true
		case !installed.Covers(capture.Read{Target: t.name, Read: r}):
			c.Error(t.part, diag.NoCapture, "the triggers on the table %s would miss changes to %s", r.Table, t.display).Fix(captureMend)
			reported[r.Table] = true
		}
	}
	missing := t.source != nil && installed.Reads(t.name) && !installed.CoversSource(t.name, *t.source) || t.Untraceable != "" && !slices.Contains(installed.Always, t.name)
	missing = missing || installed.Feed != nil && t.untracedCause() != "" && slices.Contains(installed.Feed.Traced, t.name)
	if missing && installed.Version != 0 && errors == c.Findings.Count(diag.Error) {
		c.Error(t.part, diag.NoCapture, "the change capture was not made for %s as it is now", t.display).Fix(captureMend)
	}
}

// unfed tells of results that the feed cannot keep right.
func (c *checker) unfed(t target) {
	if !c.Policy.Feed || t.untracedCause() == "" {
		return
	}
	var effects []string
	if c.Policy.Cache != nil {
		effects = append(effects, "are not cached unless their query is in [cache] untraced")
	}
	if c.Policy.Subscriptions != nil {
		effects = append(effects, "are polled for by subscriptions")
	}
	c.Findings.Add(diag.Note, c.Pos(t.part), diag.Untraced, "%s depends on %s, so results with it %s", t.display, t.untracedCause(), strings.Join(effects, ", and "))
}

// untraced tells where clients will have to fetch again, since a cascade can give only hints.
func (c *checker) untraced(t target) {
	note := func(format string, args ...any) *diag.Finding {
		return c.Findings.Add(diag.Note, c.Pos(t.part), diag.Untraced, format, args...)
	}
	if t.Untraceable != "" {
		note("every automatic cascade invalidates the queries of %s, which depends on %s", t.display, t.Untraceable)
		return
	}
	if t.typ == nil {
		return
	}
	if t.NoRoutes != "" {
		note("every change to %s invalidates its queries, since %s", t.display, t.NoRoutes)
		return
	}
	possible := t.Reads(func(trace.Lookup, bool) bool { return true })
	for i, r := range t.Reads(indexedOnly) {
		if r.Key != "" {
			continue
		}
		f := note("some changes to %s cannot be traced to a single %s, and invalidate its queries", r.Table, t.display)
		for _, l := range possible[i].Lookups {
			f.Mend += ", " + l.Table + " (" + l.From + ")"
		}
		if f.Mend != "" {
			f.Fix("they could be with an index, and without FORCE ROW LEVEL SECURITY, on %s", f.Mend[2:])
		}
	}
}
