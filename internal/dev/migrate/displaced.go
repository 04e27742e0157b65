package migrate

import (
	"context"
	"fmt"
	"slices"
)

// displaced records the triggers and policies that were dropped because they blocked a migration. The migration's author
// does not know that they are gone, so its later statements must not be allowed to bypass them.
type displaced struct {
	triggers []displacedTrigger
	// policy is true once a policy that applies to the migrating role has been dropped.
	policy bool
}

type displacedTrigger struct {
	object
	create string
	table  uint32
	events int // the bits of pg_trigger.tgtype
}

func (t *transaction) recordDisplaced(ctx context.Context, o object) (err error) {
	switch {
	case o.Kind == "policy" && !t.displaced.policy:
		err = t.conn.QueryRow(ctx, "SELECT row_security_active(polrelid) FROM pg_policy WHERE oid = $1", o.OID).Scan(&t.displaced.policy)
	case o.Kind == "trigger":
		trigger := displacedTrigger{object: o}
		err = t.conn.QueryRow(ctx, "SELECT pg_get_triggerdef(oid), tgrelid, CASE WHEN tgenabled = 'D' THEN 0 ELSE tgtype END FROM pg_trigger WHERE oid = $1", o.OID).
			Scan(&trigger.create, &trigger.table, &trigger.events)
		t.displaced.triggers = append(t.displaced.triggers, trigger)
	}
	return err
}

// guardRows runs a statement of a migration. It fails if the statement writes rows for which a displaced trigger would have
// fired, or reads rows that a displaced policy would have filtered. Afterwards it recreates each trigger that still fits its
// table.
func (t *transaction) guardRows(ctx context.Context, run func() error) error {
	if t.displaced.policy {
		// This makes PostgreSQL refuse a query that policies would filter, instead of silently skipping rows.
		if _, err := t.conn.Exec(ctx, "SET row_security = off"); err != nil {
			return err
		}
	}
	absent := slices.Clone(t.displaced.triggers)
	before, err := t.events(ctx, absent)
	if err != nil {
		return err
	}
	if err := run(); err != nil {
		return err
	}
	after, err := t.events(ctx, absent)
	if err != nil {
		return err
	}
	for i, trigger := range absent {
		// Access is nil if the migration has created a trigger of that name itself.
		d := t.definitions[trigger.Identity]
		if after[i] > before[i] && d != nil && d.Access != nil {
			return fmt.Errorf("the %s had to be dropped and no longer fits its table, so it would not fire for these rows; "+
				"write them before the table changes or in a later release, or start with DROP TRIGGER IF EXISTS to do without it", trigger.Identity)
		}
	}

	pending := t.displaced.triggers
	t.displaced.triggers = nil
	for _, trigger := range pending {
		err := t.recreateTrigger(ctx, trigger)
		if isSchemaError(err) {
			t.displaced.triggers = append(t.displaced.triggers, trigger)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// events returns, for each trigger, a counter that grows with each row for which the trigger would fire.
func (t *transaction) events(ctx context.Context, triggers []displacedTrigger) ([]int64, error) {
	counts := make([]int64, len(triggers))
	for i, trigger := range triggers {
		err := t.conn.QueryRow(ctx, `
			SELECT sum(($2 & 4) * pg_stat_get_xact_tuples_inserted(id) + ($2 & 8) * pg_stat_get_xact_tuples_deleted(id)
			           + ($2 & 16) * pg_stat_get_xact_tuples_updated(id))::bigint
			FROM (SELECT $1::oid UNION SELECT relid FROM pg_partition_tree($1::oid)) tables (id)`, trigger.table, trigger.events).Scan(&counts[i])
		if err != nil {
			return nil, err
		}
	}
	return counts, nil
}

// recreateTrigger creates a displaced trigger again as it was. It also marks the trigger's file to run again, because the
// file may now define the trigger differently.
func (t *transaction) recreateTrigger(ctx context.Context, trigger displacedTrigger) error {
	d := t.definitions[trigger.Identity]
	if d == nil || d.Access == nil {
		return nil
	}
	if err := t.exec(ctx, trigger.create); err != nil {
		return err
	}
	o, found, err := t.current(ctx, trigger.object)
	if err != nil {
		return err
	}
	if found {
		if _, err := t.keepOptions(ctx, o, trigger.options(), nil); err != nil {
			return err
		}
	}
	d.Access = nil
	delete(t.scripts, d.Script)
	return t.ledger.forgetScript(ctx, t.conn, d.Script)
}
