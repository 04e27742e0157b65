package check

import (
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/event"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
)

// planEvents checks the selection of each event, and works out how to record it. It reads only definitions.
func (c *checker) planEvents(context.Context) error {
	if c.Events == nil {
		return nil
	}
	planner := event.Planner{Schema: &c.Schema, Index: c.index, Catalog: c.catalog, Tracer: trace.New(c.catalog, nil, nil), Relations: c.soundRelations()}
	byType := map[string][]*event.Plan{}
	for _, e := range c.Events {
		if c.index.Types[e.Type] == nil { // which has been reported
			continue
		}
		c.checkEventMutations(e)
		plan, problems := planner.Plan(e)
		for _, p := range problems {
			c.Error(&e.Select, diag.BadSelection, "the selection of the event %s %s", e.Name, p.Cause).Fix("%s", p.Fix)
		}
		if plan == nil {
			continue
		}
		c.events.Events = append(c.events.Events, plan)
		if e.Mutations == nil {
			byType[e.Type] = append(byType[e.Type], plan)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(byType)) {
		c.followType(planner, c.index.Types[name], byType[name])
	}
	return nil
}

// soundRelations returns the relation of each type that has a source. It returns nil once a check has found an error,
// since not all fields and joins may then have been worked out.
func (c *checker) soundRelations() map[*artifact.Type]*catalog.Relation {
	if c.Findings.Count(diag.Error) > 0 {
		return nil
	}
	relations := map[*artifact.Type]*catalog.Relation{}
	for _, s := range c.sources {
		relations[s.typ] = s.relation
	}
	return relations
}

// checkEventMutations reports the mutations whose result cannot be an event's entity.
func (c *checker) checkEventMutations(e *artifact.Event) {
	for _, op := range c.Mutations {
		if c.functions[op] != nil && op.Returns == "Boolean" && !op.Responds() && slices.Contains(e.Mutations, op.Name) {
			c.Error(&e.Mutations, diag.BadEvent, "the event %s follows %s, whose result names no entity", e.Name, op.Name).
				Fix("have its function return mutation_response with an entity_id, or follow the changes to a type instead")
		}
	}
}

func (c *checker) followType(planner event.Planner, t *artifact.Type, events []*event.Plan) {
	first, source := events[0].Event, c.catalog.Short(&planner.Relations[t].Object)
	followed, obstacles := planner.Follow(t, events)
	for _, o := range obstacles {
		c.Error(&first.Type, diag.Unfollowable, "the event %s cannot follow the changes to %s, since %s", first.Name, source, o.Cause).
			Fix("%s; or have the event follow mutations", o.Fix)
	}
	if followed == nil {
		return
	}
	c.events.Followed = append(c.events.Followed, followed)
	if aggregate := followed.Trace().Unordered; aggregate != "" {
		c.Warn(t.Source, diag.UnorderedAggregate, "%s has %s without ORDER BY, so the event %s can take another order of the same rows for an update", source, aggregate, first.Name).
			Fix("write %s(… ORDER BY …), with a key that leaves no ties", aggregate)
	}
	if clause := followed.Trace().UnorderedChoice; clause != "" {
		c.Warn(t.Source, diag.UnorderedAggregate, "%s has %s without ORDER BY, so the event %s can take another choice of rows for an update", source, clause, first.Name).
			Fix(orderChoice)
	}
}

// checkInstalledEvents reports an error for an event that the database would not record, or would miss changes for. A project must
// also be recorded just as it is declared. For an artifact that is only a warning, because the database may already have the next
// release of the project.
func (c *checker) checkInstalledEvents(ctx context.Context) error {
	if !c.NeedsCapture() || c.Findings.Count(diag.Error) > 0 {
		return nil
	}
	schema := c.EventSchema()
	installed := map[string]event.Installed{}
	if c.catalog.Schema(schema) != nil {
		manifest, _, err := c.catalog.Try(ctx, c.catalog.Role, "SELECT "+schema+".manifest()")
		if err != nil {
			return err
		}
		if len(manifest) == 1 {
			_ = json.Unmarshal([]byte(manifest[0]), &installed) // what cannot be read is reported as missing
		}
	}

	report := c.Error
	if c.compiled != nil {
		report = c.Warn
	}
	fix := c.fixForOtherDeclaration()
	for _, plan := range c.events.Events {
		have, ok := installed[plan.Subject()]
		delete(installed, plan.Subject())
		switch {
		case !ok || plan.Mutations != nil && c.recordFunction(plan) == nil:
			c.Error(plan.Event, diag.NoEvents, "the database does not record the event %s", plan.Name).Fix("%s", fix)
		case have != plan.Installed():
			report(plan.Event, diag.NoEvents, "the database records the event %s by another declaration, or for other sources", plan.Name).Fix("%s", fix)
		}
	}
	if c.Findings.Count(diag.Error) > 0 {
		return nil
	}
	c.checkFollowedTypes(installed)
	if err := c.checkEventFaults(ctx); err != nil {
		return err
	}
	if len(installed) > 0 && c.compiled == nil {
		c.Warn(nil, diag.StaleCapture, "the database still records %s, which the project does not declare", slices.Min(slices.Collect(maps.Keys(installed)))).Fix(installSQL)
	}
	return c.checkEventPrivileges(ctx)
}

// fixForOtherDeclaration says what to do if the database records events by other declarations. An artifact may be older than those,
// and its script would then undo them.
func (c *checker) fixForOtherDeclaration() string {
	if c.compiled == nil {
		return installSQL
	}
	return "if the database has been migrated for a later release, deploy the newer artifact; otherwise " + installSQL
}

// checkEventFaults reports what only the role that installed the events can see: that it cannot read a payload, or that changes have
// been missed. It leaves those until any other error is fixed.
func (c *checker) checkEventFaults(ctx context.Context) error {
	if c.Events == nil || c.Findings.Count(diag.Error) > 0 {
		return nil
	}
	faults, _, err := c.catalog.Try(ctx, c.catalog.Role, "SELECT unnest(ARRAY[cause, fix]) FROM "+c.EventSchema()+".faults()")
	for fault := range slices.Chunk(faults, 2) {
		catchesUp := fault[1] == installSQL
		c.untilInstalled(catchesUp)(c.Events[0], diag.NoEvents, "%s", fault[0]).Fix("%s", fault[1])
	}
	return err
}

// recordFunction returns the installed function of an event of mutations, or nil.
func (c *checker) recordFunction(plan *event.Plan) *catalog.Function {
	for _, fn := range c.catalog.FunctionsNamed(plan.Function()) {
		if fn.Schema == c.EventSchema() {
			return fn
		}
	}
	return nil
}

// checkFollowedTypes checks the triggers of each followed type, and removes the type from installed.
func (c *checker) checkFollowedTypes(installed map[string]event.Installed) {
	if c.events.Followed == nil {
		return
	}
	watched := inspect.Watched(c.catalog, c.Policy.Cascade.CaptureSchema, true)
	report := c.untilInstalled(true) // the script records the events that have been missed, whether or not servers run
	changes := c.EventSchema() + ".changes"
	if table := c.catalog.RelationBySQL(changes); table != nil {
		watched[changes] = slices.ContainsFunc(table.Triggers(), func(t *catalog.Trigger) bool { return t.FiresOnOrigin && t.FiresOnReplica })
	}
	for _, f := range c.events.Followed {
		at, have, want := f.Events[0].Event, installed[f.Subject()], f.Installed()
		delete(installed, f.Subject())
		tables := append(f.Tables(), changes)
		unwatched := slices.IndexFunc(tables, func(table string) bool { return !watched[table] })
		switch {
		case unwatched >= 0:
			report(at, diag.NoEvents, "the event %s would miss changes to %s, which lacks a trigger or has it disabled", at.Name, tables[unwatched]).Fix(installSQL)
		case have.Routes != want.Routes:
			report(at, diag.NoEvents, "the event %s would miss changes, since its triggers were made for another definition of %s", at.Name, f.Type.Source.Relation).Fix(installSQL)
		case have.Digest != want.Digest:
			c.Warn(at, diag.StaleCapture, "the stored states of %s were made for other fields, definitions or settings, so the event %s may report an update that is none", f.Type.Name, at.Name).
				Fix("%s", c.fixForOtherDeclaration())
		}
	}
}

// checkEventPrivileges only warns, because servers may connect as a different role.
func (c *checker) checkEventPrivileges(ctx context.Context) error {
	if c.Events == nil {
		return nil
	}
	schema := c.EventSchema()
	lacking, _, err := c.catalog.Try(ctx, c.catalog.Role, "SELECT current_user::text WHERE NOT has_table_privilege('"+schema+".river_job', 'UPDATE')")
	if len(lacking) > 0 {
		c.Warn(c.Events[0], diag.Privilege, "the role %s may not record or deliver events, as a server must", c.catalog.Role).Fix(serverrole.Advice)
	}
	return err
}
