// Package projections fills, verifies and rebuilds the projections that the script of change capture has installed.
//
// [Database.List] returns their state, and needs no privilege. The other methods must run as the role that applied the script.
// Call [Database.Retire] before a new script is applied, and [Database.Complete] afterwards.
package projections

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

// noticeDelay is the longest that a server goes on reading a table after it has been taken out of use.
const noticeDelay = 2 * time.Second

// Database is the projections of one database.
type Database struct {
	Conn   *pgx.Conn
	Schema string       // of change capture; its name must not need quotes
	Report func(string) // receives progress
}

// SQL replaces $schema in a statement.
func (d Database) SQL(statement string) string {
	return strings.ReplaceAll(statement, "$schema", d.Schema)
}

// Status is the state of one installed projection.
type Status struct {
	inspect.Projection
	// FilledRows and MissingIndexes are known only to the owner, and are zero for other roles.
	FilledRows     int64
	MissingIndexes bool
}

// IsInstalledBy reports whether a script of change capture would keep the same rows in the same table. A script has the digest
// of each plan that it installs.
func (s Status) IsInstalledBy(script string) bool { return strings.Contains(script, s.RowsPlan) }

// IsOwner reports whether projections have been installed, and the role may change them.
func (d Database) IsOwner(ctx context.Context) (owner bool, err error) {
	err = d.Conn.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
		               WHERE nspname = $1 AND relname = 'projections' AND pg_has_role(relowner, 'USAGE'))`, pgx.QueryExecModeExec, d.Schema).Scan(&owner)
	return owner, err
}

// List returns the installed projections, sorted by table.
func (d Database) List(ctx context.Context) (all []Status, _ error) {
	owner, err := d.IsOwner(ctx)
	if err != nil {
		return nil, err
	}
	err = pgx.BeginFunc(ctx, d.Conn, func(tx pgx.Tx) error {
		installed, err := inspect.Projections(ctx, tx, d.Schema)
		if err != nil {
			return err
		}
		for _, table := range slices.Sorted(maps.Keys(installed)) {
			s := Status{Projection: installed[table]}
			if owner {
				err := tx.QueryRow(ctx, d.SQL("SELECT filled_rows, EXISTS (SELECT FROM $schema.missing_indexes(name, true)) FROM $schema.projections WHERE name = $1"), table).
					Scan(&s.FilledRows, &s.MissingIndexes)
				if err != nil {
					return err
				}
			}
			all = append(all, s)
		}
		return nil
	})
	return all, err
}

// Retire makes sure that no server is reading a table which a script is about to alter, refill or stop keeping. It takes those
// tables out of use, and waits until servers have noticed. The triggers keep the tables meanwhile.
func (d Database) Retire(ctx context.Context, script string) error {
	all, err := d.List(ctx)
	if err != nil {
		return err
	}
	var retired []string
	for _, s := range all {
		isReplaced := !s.IsInstalledBy(script)
		if isReplaced {
			if err := d.markUnfilled(ctx, s.Table); err != nil {
				return err
			}
		}
		// A fault may be only a moment old.
		if isReplaced || s.Fault != "" {
			retired = append(retired, s.Table)
		}
	}
	if retired == nil {
		return nil
	}
	return d.awaitServers(ctx, strings.Join(retired, ", "))
}

// Withdraw takes a table out of use until the script is applied again, and waits until servers have noticed. The table is still
// kept, so this alone does not make the script refill it.
func (d Database) Withdraw(ctx context.Context, table string) error {
	_, err := d.Conn.Exec(ctx, d.SQL("UPDATE $schema.projections SET access_found = '' WHERE name = $1 RETURNING $schema.announce_projections()"), table)
	if err != nil {
		return err
	}
	return d.awaitServers(ctx, table)
}

func (d Database) markUnfilled(ctx context.Context, table string) error {
	_, err := d.Conn.Exec(ctx, d.SQL(`UPDATE $schema.projections SET filled = false, filled_to = NULL, filled_rows = 0 WHERE name = $1
		RETURNING $schema.announce_projections()`), table)
	return err
}

func (d Database) awaitServers(ctx context.Context, tables string) error {
	d.Report("waiting for servers to stop reading " + tables)
	return Sleep(ctx, noticeDelay)
}

// Sleep waits for a time, or until ctx ends.
func Sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(duration):
		return nil
	}
}

// Rebuild takes a table out of use, and computes each of its rows again in place. If the table is partly filled, it continues
// from there.
func (d Database) Rebuild(ctx context.Context, s Status) error {
	if s.Filled {
		if err := d.markUnfilled(ctx, s.Table); err != nil {
			return err
		}
		s.Filled, s.FilledRows = false, 0
	}
	return d.Complete(ctx, s)
}

// A Difference is an id whose row in the table is "missing", "extra" or "different".
type Difference struct {
	ID   string `json:"id"`
	Kind string `json:"difference"`
}

// Verify compares a table with its view in one snapshot. It returns the first differences, up to limit, and how many there are.
func (d Database) Verify(ctx context.Context, table string, limit int) (first []Difference, total int64, _ error) {
	var function string
	err := d.Conn.QueryRow(ctx, d.SQL("SELECT routines ->> 'verify' FROM $schema.projections WHERE name = $1"), table).Scan(&function)
	if err != nil {
		return nil, 0, err
	}
	rows, _ := d.Conn.Query(ctx, fmt.Sprintf("SELECT coalesce(id, 'NULL'), difference, count(*) OVER () FROM %s() LIMIT $1", function), limit)
	var next Difference
	_, err = pgx.ForEachRow(rows, []any{&next.ID, &next.Kind, &total}, func() error {
		first = append(first, next)
		return nil
	})
	return first, total, err
}
