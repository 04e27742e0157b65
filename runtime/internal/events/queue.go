package events

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river/rivertype"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
)

// A Queue is River's table of jobs, in the PostgreSQL schema of a project's events.
type Queue struct {
	Pool   *pgxpool.Pool
	Schema string
}

// States lists the states of an event, as stateSQL names them.
var States = []string{"waiting", "running", "retrying", "delivered", "failed"}

// stateSQL is the state of the event in a job. River's own states say how a job waits, which is of no use to an operator.
const stateSQL = `CASE WHEN state = 'completed' THEN 'delivered' WHEN finalized_at IS NOT NULL THEN 'failed'
	WHEN state = 'running' THEN 'running' WHEN attempt > 0 THEN 'retrying' ELSE 'waiting' END`

// A Filter selects the events that match all of its fields that are set.
type Filter struct {
	IDs    []string
	Name   string
	Key    string
	States []string
}

// filterSQL is the condition of a [Filter], whose args are its parameters. River's index on args serves the containments.
const filterSQL = `kind = '` + artifact.EventJobKind + `'
	AND (cardinality($1::text[]) = 0 OR args @> ANY (ARRAY(SELECT jsonb_build_object('id', lower(id)) FROM unnest($1::text[]) id)))
	AND ($2 = '' OR args @> jsonb_build_object('type', $2::text))
	AND ($3 = '' OR args @> jsonb_build_object('key', $3::text))
	AND (cardinality($4::text[]) = 0 OR ` + stateSQL + ` = ANY ($4))`

func (f Filter) args() []any {
	return []any{append([]string{}, f.IDs...), f.Name, f.Key, append([]string{}, f.States...)}
}

// A Row is an event with the record of its delivery.
type Row struct {
	Stored      Stored
	Position    int64
	Queue       string
	State       string
	Attempts    int
	CreatedAt   time.Time
	NextAttempt *time.Time
	FinishedAt  *time.Time
	Errors      []rivertype.AttemptError
	Undeclared  bool `db:"-"`
}

// List returns the last limit events that match a filter, newest first.
func (q Queue) List(ctx context.Context, f Filter, limit int) ([]Row, error) {
	if err := q.check(ctx, f); err != nil {
		return nil, err
	}
	list, err := q.find(ctx, f, limit)
	declared := map[string]bool{}
	for i := 0; i < len(list) && err == nil; i++ {
		name := list[i].Stored.Type
		if _, known := declared[name]; !known {
			declared[name], err = q.records(ctx, name)
		}
		list[i].Undeclared = !declared[name]
	}
	return list, err
}

// check returns an error if the queue cannot be used, or if the name or the type in a filter can only be a mistake.
func (q Queue) check(ctx context.Context, f Filter) error {
	if err := q.CheckAccess(ctx); err != nil {
		return fmt.Errorf("cannot reach the events: %w", err)
	}
	if err := q.checkType(ctx, f.Key); err != nil {
		return err
	}
	if f.Name == "" {
		return nil
	}
	declared, err := q.records(ctx, f.Name)
	if declared || err != nil {
		return err
	}
	left, err := q.find(ctx, Filter{Name: f.Name}, 1)
	if len(left) > 0 || err != nil {
		return err
	}
	return fmt.Errorf("no event is named %q", f.Name)
}

// checkType returns an error if a key starts with a type that no event has, whether it is declared or is left in the queue.
func (q Queue) checkType(ctx context.Context, key string) error {
	name, _, ok := strings.Cut(key, ":")
	if !ok {
		return nil
	}
	rows, _ := q.query(ctx, "SELECT DISTINCT value ->> 'type' FROM jsonb_each("+quote.Identifier(q.Schema)+".manifest()::jsonb) WHERE value ? 'type' ORDER BY 1")
	declared, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if slices.Contains(declared, name) || err != nil {
		return err
	}
	left, err := q.exec(ctx, "SELECT FROM river_job WHERE starts_with(args ->> 'key', $1) LIMIT 1", name+":")
	switch {
	case left > 0 || err != nil:
		return err
	case len(declared) == 0:
		return fmt.Errorf("no event has the type %q", name)
	}
	return fmt.Errorf("no event has the type %q; the types are %s", name, strings.Join(declared, ", "))
}

func (q Queue) find(ctx context.Context, f Filter, limit int) ([]Row, error) {
	rows, _ := q.query(ctx, `
		SELECT args, id, queue, `+stateSQL+`, attempt, created_at,
			CASE WHEN state IN ('available', 'retryable') THEN scheduled_at END, finalized_at, to_jsonb(errors)
		FROM river_job WHERE `+filterSQL+` ORDER BY id DESC LIMIT $5`, append(f.args(), limit)...)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Row])
}

// Retry makes the matching events due at once, resets their count of attempts, and returns how many there were. It leaves
// alone those that are running or that wait for their first attempt.
func (q Queue) Retry(ctx context.Context, f Filter) (int, error) {
	if err := q.check(ctx, f); err != nil {
		return 0, err
	}
	return q.exec(ctx, `
		UPDATE river_job SET state = 'available', attempt = 0, scheduled_at = created_at, finalized_at = NULL, metadata = metadata - 'cancel_attempted_at'
		WHERE `+filterSQL+` AND `+stateSQL+` NOT IN ('running', 'waiting')`, f.args()...)
}

// query runs a statement in which river_job stands for the queue's table. The statement is planned each time, because the
// table can grow a thousandfold between two runs of ANALYZE.
func (q Queue) query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	sql = strings.ReplaceAll(sql, "river_job", quote.Identifier(q.Schema)+".river_job")
	return q.Pool.Query(ctx, sql, append([]any{pgx.QueryExecModeExec}, args...)...)
}

// exec is like query, and returns the number of rows that the statement changed.
func (q Queue) exec(ctx context.Context, sql string, args ...any) (int, error) {
	rows, _ := q.query(ctx, sql, args...)
	rows.Close()
	return int(rows.CommandTag().RowsAffected()), rows.Err()
}

// ErrDenied is the cause of an error if the pool's role may not use the queue.
var ErrDenied = errors.New("may not use their queue; " + serverrole.Advice)

// CheckAccess returns an error that says what to do if the queue is missing, or the pool's role may not use it.
func (q Queue) CheckAccess(ctx context.Context) error {
	var allowed *bool
	var role string
	err := q.Pool.QueryRow(ctx, `SELECT has_table_privilege(to_regclass($1), 'UPDATE'), current_user::text`,
		pgx.QueryExecModeExec, quote.Identifier(q.Schema)+".river_job").Scan(&allowed, &role)
	switch {
	case err != nil:
		return err
	case allowed == nil:
		return errors.New("the database has no queue for them; run `fraiseql migrate up`, or apply what `fraiseql sql` prints")
	case !*allowed:
		return fmt.Errorf("the role %s %w", role, ErrDenied)
	}
	return nil
}

// records reports whether the database records the events with a name.
func (q Queue) records(ctx context.Context, name string) (bool, error) {
	rows, _ := q.query(ctx, "SELECT "+quote.Identifier(q.Schema)+".manifest()::jsonb ? $1", "the event "+name)
	return pgx.CollectOneRow(rows, pgx.RowTo[bool])
}
