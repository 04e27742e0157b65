package migrate

import (
	"context"
	"fmt"
	"slices"
)

// displaced is the triggers and policies that we have dropped because they were in a migration's way. The migration's author
// does not know that they are gone, so its later statements must not write rows as if they had never been there.
type displaced struct {
	triggers []displacedTrigger
	// policy is set once one is gone that applies to the role that migrates.
	policy bool
}

type displacedTrigger struct {
	object
	create string
	table  uint32
	events int // the bits of pg_trigger.tgtype
}

func (t *transaction) noteDisplaced(ctx context.Context, o object) (err error) {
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

// guardRows runs a statement of a migration. It fails if the statement writes rows that a displaced trigger would have
// fired for, or reads rows that a displaced policy decided on. Then it puts back each trigger that still suits its table.
func (t *transaction) guardRows(ctx context.Context, run func() error) error {
	if t.displaced.policy {
		// With this, PostgreSQL refuses a query that policies would filter, and does not pass over rows in silence.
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
		// The migration may have made a trigger of that name itself.
		if d := t.definitions[trigger.Identity]; after[i] > before[i] && d != nil && d.Access != nil {
			return fmt.Errorf("the %s had to be dropped and no longer suits its table, so it would not fire for these rows; "+
				"write them before the table changes or in a later release, or start with DROP TRIGGER IF EXISTS to do without it", trigger.Identity)
		}
	}

	pending := t.displaced.triggers
	t.displaced.triggers = nil
	for _, trigger := range pending {
		if err := t.reinstate(ctx, trigger); isAboutTheSchema(err) {
			t.displaced.triggers = append(t.displaced.triggers, trigger)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// events returns, for each trigger, a number that grows with each row that it would fire for.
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

// reinstate makes a trigger again as it was. Its file runs again too, in case that would now make it otherwise.
func (t *transaction) reinstate(ctx context.Context, trigger displacedTrigger) error {
	d := t.definitions[trigger.Identity]
	if d == nil || d.Access == nil {
		return nil
	}
	if err := t.exec(ctx, trigger.create); err != nil {
		return err
	}
	present, err := objects(ctx, t.conn, trigger.Name)
	if err != nil {
		return err
	}
	if o, found := withIdentity(present, trigger.Identity); found {
		if _, err := t.keepOptions(ctx, o, trigger.options(), nil); err != nil {
			return err
		}
	}
	d.Access = nil
	delete(t.scripts, d.Script)
	return t.ledger.forgetScript(ctx, t.conn, d.Script)
}
