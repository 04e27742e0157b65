package sqlscript

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// constraints runs deferred triggers and checks at the points where psql would commit, and then defers them again. It lists
// the constraints by name, because SET CONSTRAINTS ALL would also apply to constraints that the transaction creates later.
type constraints struct {
	conn            *pgx.Conn
	mayHaveTriggers bool             // the database may have deferrable constraint triggers
	modesChanged    bool             // a script has run SET CONSTRAINTS
	firedAt         map[string]int64 // by trigger name, the value of Events when the trigger last fired
}

// A constraint stands for all constraints with one name in one schema, because SET CONSTRAINTS cannot tell them apart.
type constraint struct {
	Name     string
	Deferred bool  // INITIALLY DEFERRED
	Usable   bool  // they all have the same mode, and the role has USAGE on their schema
	Events   int64 // a counter that grows with each row written in this transaction that fires them
}

// deferrable returns the deferrable constraint triggers if triggers is true, and otherwise the other deferrable constraints.
func (c *constraints) deferrable(ctx context.Context, triggers bool) ([]constraint, error) {
	rows, _ := c.conn.Query(ctx, `
		SELECT pg_catalog.format('%I.%I', nspname, conname), bool_or(condeferred),
		       bool_and(condeferrable) AND bool_and(condeferred) = bool_or(condeferred) AND pg_catalog.has_schema_privilege(n.oid, 'USAGE'),
		       coalesce(sum((tgtype & 4) * pg_catalog.pg_stat_get_xact_tuples_inserted(tgrelid)
		                  + (tgtype & 8) * pg_catalog.pg_stat_get_xact_tuples_deleted(tgrelid)
		                  + (tgtype & 16) * pg_catalog.pg_stat_get_xact_tuples_updated(tgrelid)), 0)::bigint
		FROM pg_catalog.pg_constraint c JOIN pg_catalog.pg_namespace n ON n.oid = connamespace
		LEFT JOIN pg_catalog.pg_trigger ON tgconstraint = c.oid AND tgdeferrable AND contype = 't'
		WHERE (connamespace, conname) IN (SELECT connamespace, conname FROM pg_catalog.pg_constraint WHERE condeferrable AND (contype = 't') = $1)
		  AND NOT pg_catalog.pg_is_other_temp_schema(n.oid)
		GROUP BY n.oid, nspname, conname ORDER BY 1`, triggers)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[constraint])
}

// fireTriggers runs the pending deferred triggers. With retryLater, a trigger's failure is not an error, and all the
// triggers stay pending.
func (c *constraints) fireTriggers(ctx context.Context, retryLater bool) error {
	if !c.mayHaveTriggers {
		return nil
	}
	all, err := c.deferrable(ctx, true)
	c.mayHaveTriggers = len(all) > 0
	if err != nil || len(all) == 0 {
		return err
	}
	if !retryLater {
		return c.fireInRounds(ctx, all)
	}

	if _, err := c.conn.Exec(ctx, "SAVEPOINT fraiseql_triggers"); err != nil {
		return err
	}
	err = c.fireInRounds(ctx, all)
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok && !isTransient(failure) {
		_, err = c.conn.Exec(ctx, "ROLLBACK TO fraiseql_triggers")
	}
	if err == nil {
		_, err = c.conn.Exec(ctx, "RELEASE fraiseql_triggers")
	}
	return err
}

// isTransient reports whether err is a deadlock, a timeout or a cancellation, rather than a trigger rejecting the rows.
func isTransient(err *pgconn.PgError) bool {
	return pgerrcode.IsTransactionRollback(err.Code) || pgerrcode.IsObjectNotInPrerequisiteState(err.Code) ||
		pgerrcode.IsOperatorIntervention(err.Code)
}

// fireInRounds fires triggers in the order of a real commit. There, if one trigger causes another to fire, the second runs
// only after the first has returned. So each round makes immediate only the triggers that already have pending events.
func (c *constraints) fireInRounds(ctx context.Context, all []constraint) (err error) {
	for {
		due := slices.DeleteFunc(slices.Clone(all), func(t constraint) bool {
			return t.Events == c.firedAt[t.Name] || !t.Deferred && !c.modesChanged
		})
		if len(due) == 0 {
			return c.run(ctx, all) // Events is always zero if track_counts is off, so run them all once.
		}
		i := slices.IndexFunc(due, func(t constraint) bool { return !t.Usable })
		if i >= 0 {
			return &refusal{"the deferred trigger " + due[i].Name + " cannot be run here, as psql's commit would run it",
				"Give it a name that no other constraint in its schema has, and give the role USAGE on that schema."}
		}
		if err := c.run(ctx, due); err != nil {
			return err
		}
		all, err = c.deferrable(ctx, true)
		if err != nil {
			return err
		}
		for _, t := range due {
			if !slices.Contains(all, t) {
				return &refusal{"the deferred trigger " + t.Name + " was fired by itself or by another pending trigger, so it would run in another order than at a commit",
					"Put the statements between BEGIN and COMMIT. If the order does not matter, end them with SET CONSTRAINTS ALL IMMEDIATE."}
			}
			c.firedAt[t.Name] = t.Events
		}
	}
}

// checkKeys checks the deferred foreign keys, unique constraints and exclusion constraints.
func (c *constraints) checkKeys(ctx context.Context) error {
	all, err := c.deferrable(ctx, false)
	if err != nil {
		return err
	}
	return c.run(ctx, all)
}

// run runs the pending checks of the given constraints, and leaves each constraint in its initial mode.
func (c *constraints) run(ctx context.Context, some []constraint) error {
	_, err := c.conn.Exec(ctx, setConstraints(some, "IMMEDIATE", true, false)+setConstraints(some, "DEFERRED", true))
	return err
}

// restoreModes gives each constraint its initial mode. It does not run the checks of those that are initially deferred.
func (c *constraints) restoreModes(ctx context.Context) error {
	for _, triggers := range []bool{true, false} {
		all, err := c.deferrable(ctx, triggers)
		if err == nil {
			_, err = c.conn.Exec(ctx, setConstraints(all, "IMMEDIATE", false)+setConstraints(all, "DEFERRED", true))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// setConstraints returns a SET CONSTRAINTS statement for the constraints whose Deferred field has one of the given values,
// or "" if there are none.
func setConstraints(all []constraint, mode string, deferred ...bool) string {
	var names []string
	for _, c := range all {
		if c.Usable && slices.Contains(deferred, c.Deferred) {
			names = append(names, c.Name)
		}
	}
	if names == nil {
		return ""
	}
	return "SET CONSTRAINTS " + strings.Join(names, ", ") + " " + mode + ";"
}
