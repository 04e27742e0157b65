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

const installSQL = "run `fraiseql migrate up`, or apply what `fraiseql sql` prints"

// checkCapture reports an error for any change that the installed capture would miss. A capture that misses nothing is
// accepted even if it differs from what would be generated now. That way, a new index or a newer release of the project
// does not keep a server from starting.
func (c *checker) checkCapture(ctx context.Context) error {
	if !c.RecordsChanges() {
		return c.checkProjectedDefinitions(ctx)
	}
	automatic, schema := c.FirstAutoCascade(), c.Policy.Cascade.CaptureSchema
	at, reason := c.captureReason()
	targets := c.traceTargets()
	watched := inspect.Watched(c.catalog, schema, c.Policy.Feed)
	manifest, refusal, err := c.catalog.Try(ctx, c.catalog.Role, "SELECT "+schema+".manifest()")
	if err != nil {
		return err
	}
	installed := new(capture.Plan)
	switch {
	case refusal != nil:
		c.Error(at, diag.NoCapture, "%s, but change capture cannot be used: %s", reason, refusal.Message).Fix(installSQL)
	case len(manifest) != 1 || !installed.Read(manifest[0]):
		c.Error(at, diag.NoCapture, "the capture in the schema %s is damaged, or was made by a newer fraiseql", schema).Fix("upgrade fraiseql, or else " + installSQL)
		return nil
	case c.Policy.Feed && installed.Feed == nil:
		c.Error(at, diag.NoCapture, "the capture in the schema %s has no feed for subscriptions and the cache", schema).Fix(installSQL)
	case automatic != nil && !installed.Cascades():
		c.Error(at, diag.NoCapture, "%s, but the installed capture was made for a project without it", reason).Fix(installSQL)
	}

	if c.Policy.Feed && installed.Feed != nil {
		c.checkFeedPrivileges(at, schema)
	}

	definitions, err := c.report.Definitions()
	if err != nil {
		return err
	}
	// If there is no usable capture at all, a finding for every table would only bury that one.
	if refusal == nil {
		reported, distrusted := map[string]bool{}, c.distrusted(installed, definitions, watched)
		for _, t := range targets {
			c.checkCoverage(t, installed, watched, reported, c.untilInstalled(distrusted[t.name] != ""))
		}
	}
	noErrors := c.Findings.Count(diag.Error) == 0
	was := installed.Definitions
	if noErrors && was != nil && was.Major == definitions.Major {
		changed := slices.Sorted(maps.Values(c.report.Redefined(was, definitions)))
		if len(changed) > 0 {
			c.Warn(at, diag.StaleCapture, "%s has changed since the capture in the schema %s was made, so servers will not trust its triggers", changed[0], schema).Fix(installSQL)
			return nil
		}
	}
	if c.compiled != nil {
		return nil // the rest is advice for someone who is working on the project
	}
	for _, t := range targets {
		c.noteUntracedResults(t)
		if automatic != nil {
			c.noteInvalidations(t)
		}
	}
	plan := c.capturePlan(targets)
	c.noteTies(plan, targets)
	plan.Definitions = definitions
	if noErrors && plan.Manifest() != manifest[0] {
		c.Warn(at, diag.StaleCapture, "the capture in the schema %s still records every change, but was made for other declarations, views or indexes", schema).Fix(installSQL)
	}
	return nil
}

// distrusted returns a map whose keys are the targets for which a running server would not rely on the installed triggers.
func (c *checker) distrusted(installed *capture.Plan, now *inspect.Definitions, watched map[string]bool) map[string]string {
	captured := map[string][]string{}
	for table, reads := range installed.Tables {
		for _, r := range reads {
			captured[r.Target] = append(captured[r.Target], table)
		}
	}
	targets := c.report.Unwatched(captured, watched)
	was := installed.Definitions
	if was != nil && was.Major == now.Major {
		maps.Copy(targets, c.report.Redefined(was, now))
	}
	return targets
}

// A reporter reports a finding with some severity.
type reporter func(part any, code diag.Code, format string, args ...any) *diag.Finding

// untilInstalled returns how to report a fault that the script of change capture will repair. It is an error, except for a server
// that is starting and loses nothing meanwhile. Every migration passes through such a state, and may be interrupted there.
func (c *checker) untilInstalled(isHarmless bool) reporter {
	if c.starting && isHarmless {
		return c.Warn
	}
	return c.Error
}

// checkProjectedDefinitions is checkCapture for a project whose triggers only keep projections. A server also stops reading a
// projection for changes that the projection's own status does not cover, such as one to a function that a policy calls.
func (c *checker) checkProjectedDefinitions(ctx context.Context) error {
	if !c.NeedsCapture() || c.Findings.Count(diag.Error) > 0 {
		return nil
	}
	manifest, _, err := c.catalog.Try(ctx, c.catalog.Role, "SELECT "+c.Policy.Cascade.CaptureSchema+".manifest()")
	installed := new(capture.Plan)
	if err != nil || len(manifest) != 1 || !installed.Read(manifest[0]) || installed.Definitions == nil {
		return err // checkInstalledProjections reports a projection that is not installed
	}
	now, err := c.report.Definitions()
	if err != nil || now.Major != installed.Definitions.Major {
		return err
	}
	changed := c.report.Redefined(installed.Definitions, now)
	if len(changed) == 0 {
		return nil
	}
	status, err := inspect.Projections(ctx, c.tx, c.Policy.Cascade.CaptureSchema)
	for _, s := range c.sources {
		name, declared := changed[s.relation.SQL], s.typ.Source.Projection
		if name != "" && declared != nil && status[declared.Table].Unusable(s.relation.SQL) == "" {
			c.Warn(declared, diag.UnusedProjection, "%s is read from its view and not from %s, since %s has changed", s.typ.Name, declared.Table, name).Fix(installSQL)
		}
	}
	return err
}

// captureReason returns a part of the project that needs change capture, and a phrase that names it for findings.
func (c *checker) captureReason() (part any, reason string) {
	if op := c.FirstAutoCascade(); op != nil {
		return &op.Call, op.Name + " has automatic cascade"
	}
	if c.Policy.Cache != nil {
		return c.Policy.Cache, "the cache is on"
	}
	return c.Policy.Subscriptions, "subscriptions are on"
}

// checkFeedPrivileges checks who may call the change feed's functions. It only warns, because servers may connect as a
// different role.
func (c *checker) checkFeedPrivileges(at any, schema string) {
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
		c.Warn(at, diag.StaleCapture, "any role may call the change feed's functions in the schema %s, and so list the ids that have changed", schema).Fix(installSQL)
	}
}

// checkCoverage reports the changes to a target that the installed capture would miss. watched has the tables whose
// triggers are in place. Each table is reported only once, at the first target that reads it, and is then added to
// reported. A table that has had only a warning is reported again, as it may be an error for another target.
func (c *checker) checkCoverage(t target, installed *capture.Plan, watched, reported map[string]bool, report reporter) {
	lookups, missed := installed.Lookups(t.name), map[string]bool{}
	for _, r := range t.Reads(func(l trace.Lookup, _ bool) bool { return lookups[l] }) {
		var f *diag.Finding
		switch {
		case reported[r.Table] || missed[r.Table]:
			continue
		case !watched[r.Table]:
			f = report(t.part, diag.NoCapture, "the table %s lacks a trigger for change capture, or has it disabled, although %s reads it", r.Table, t.display)
		case !installed.Covers(capture.Read{Target: t.name, Read: r}):
			f = report(t.part, diag.NoCapture, "the triggers on the table %s would miss changes to %s", r.Table, t.display)
		default:
			continue
		}
		f.Fix(installSQL)
		missed[r.Table], reported[r.Table] = true, f.Severity == diag.Error
	}
	if installed.Version == 0 || len(missed) > 0 {
		return
	}
	sourceChanged := t.source != nil && installed.Reads(t.name) && !installed.CoversSource(t.name, *t.source)
	cascadeTrusts := t.Untraceable != "" && !slices.Contains(installed.Always, t.name)
	feedTrusts := t.untracedCause() != "" && installed.Feed != nil && slices.Contains(installed.Feed.Traced, t.name)
	// The last two mean that the capture relies on triggers for a target that can now change without firing any.
	if sourceChanged || cascadeTrusts || feedTrusts {
		report(t.part, diag.NoCapture, "the installed change capture was made for another definition of %s", t.display).Fix(installSQL)
	}
}

// noteUntracedResults notes a target whose results can change without the feed noticing.
func (c *checker) noteUntracedResults(t target) {
	if !c.Policy.Feed || t.untracedCause() == "" {
		return
	}
	var effects []string
	if c.Policy.Cache != nil {
		effects = append(effects, "are not cached unless their query is listed in untraced under [cache]")
	}
	if c.Policy.Subscriptions != nil {
		effects = append(effects, "are kept up to date in subscriptions by polling")
	}
	c.Findings.Add(diag.Note, c.Pos(t.part), diag.Untraced, "%s depends on %s, so results that include it %s", t.display, t.untracedCause(), strings.Join(effects, ", and "))
}

// noteInvalidations notes the changes to a target that automatic cascade cannot trace to single entities. For those it can
// only invalidate queries, which clients then have to fetch again.
func (c *checker) noteInvalidations(t target) {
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
		f := note("some changes to %s cannot be traced to a single %s, so they invalidate all of its queries", r.Table, t.display)
		var columns []string
		for _, l := range possible[i].Lookups {
			columns = append(columns, l.Table+" ("+l.From+")")
		}
		if columns != nil {
			f.Fix("tracing them needs an index, and no FORCE ROW LEVEL SECURITY, on %s", strings.Join(columns, ", "))
		}
	}
}
