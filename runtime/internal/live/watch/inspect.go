package watch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
	"github.com/fraiseql-go/fraiseql/internal/pg/timelimit"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/pg/fingerprint"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
)

const (
	fingerprintTimeout = 3 * time.Second
	inspectTimeout     = 20 * time.Second
)

// read takes the catalog's fingerprint, and inspects the catalog again if that has changed, or if a setting has that projections depend on.
func (w *Watcher) read(isRetry bool) error {
	ctx, cancel := context.WithTimeout(context.Background(), inspectTimeout)
	defer cancel()
	conn, release, err := w.connect(ctx, isRetry)
	if err != nil {
		return err
	}
	defer release()

	limited, cancelQuick := context.WithTimeout(ctx, fingerprintTimeout)
	defer cancelQuick()
	// A new connection or a reload of the configuration can bring other settings with no change to the catalog.
	var settings []string
	if projectedSources(w.schema) != nil {
		settings = inspect.ProjectionSettings
	}
	taken, err := fingerprint.Take(limited, conn, w.fingerprint, w.schema.Policy.Auth.AllRoles(), settings...)
	if err != nil {
		return opaque(err)
	}
	state := w.inspected
	if taken.Sum != w.fingerprint.Sum || state.incomplete || taken.Settings != w.fingerprint.Settings {
		err = pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) (err error) {
			state, err = w.inspect(ctx, tx)
			return err
		})
	}
	if err == nil {
		w.inspected, w.fingerprint = state, taken
	}
	return opaque(err)
}

// opaque flattens a PostgreSQL error to text, so that a failed check is not classified as if the caller's own statement
// had failed.
func opaque(err error) error {
	if postgres.IsRefused(err) {
		return errors.New("checking the catalog: " + err.Error())
	}
	return err
}

// connect takes a connection from the pool, or opens a new one if the pool stays full. Waiting could deadlock: the
// requests that wait for this check may hold all the pool's connections, as the embedding program's transactions.
//
// A retry also opens a new one, because the pool's other connections may be as broken as the one that has failed.
func (w *Watcher) connect(ctx context.Context, isRetry bool) (_ *pgx.Conn, release func(), _ error) {
	var pooled *pgxpool.Conn
	err := postgres.ErrBusy
	if !isRetry {
		pooled, err = w.server.AcquireBriefly(ctx)
	}
	if errors.Is(err, postgres.ErrBusy) {
		stat := w.server.Stat()
		if isRetry || stat.AcquiredConns() >= stat.MaxConns() {
			conn, err := w.server.Connect(ctx)
			if err == nil {
				return conn, func() { _ = conn.Close(ctx) }, nil
			}
		}
		pooled, err = w.server.Acquire(ctx)
	}
	if err != nil {
		return nil, nil, err
	}
	return pooled.Conn(), func() { postgres.Release(pooled) }, nil
}

func (w *Watcher) inspect(ctx context.Context, tx pgx.Tx) (*State, error) {
	if _, err := tx.Exec(ctx, "SET LOCAL client_encoding = UTF8; SET LOCAL lock_timeout = '100ms'; SELECT "+timelimit.SetLocal(inspectTimeout)); err != nil {
		return nil, err
	}
	cat, err := catalog.Load(ctx, tx, w.schema.Policy.Auth.AllRoles())
	if err != nil {
		return nil, err
	}
	report, err := inspect.Schema(cat, w.schema)
	if err != nil {
		return nil, err
	}
	state := newState(w.schema, report)
	state.derived = derivedConstraints(cat, w.schema)
	if err := cat.Err(); err != nil {
		return nil, err
	}
	if err := w.prove(ctx, tx, report, state); err != nil {
		return nil, err
	}
	if w.schema.Policy.Cascade.CaptureSchema == "" {
		return state, nil
	}

	var unwatched map[string]string
	refusal, err := state.try(ctx, tx, func(tx pgx.Tx) (err error) {
		unwatched, err = w.inspectCapture(ctx, tx, cat, report, state)
		return err
	})
	if refusal != "" {
		state.markAllUntraced("the capture cannot be checked: " + refusal)
	}
	// The status of a projection covers its own triggers, so only the definitions matter to it here.
	if err == nil && projectedSources(w.schema) != nil {
		refusal, err = state.try(ctx, tx, func(tx pgx.Tx) error { return w.inspectProjections(ctx, tx, cat, report, state) })
		if refusal != "" {
			state.markAllUnused("its status cannot be checked: " + refusal)
		}
	}
	maps.Copy(state.Untraced, unwatched)
	if !recordsChanges(w.schema) {
		clear(state.Untraced)
	}
	return state, err
}

// try runs a check under a savepoint. If PostgreSQL refuses one of its statements, try returns the message and no error.
func (s *State) try(ctx context.Context, tx pgx.Tx, check func(pgx.Tx) error) (refusal string, _ error) {
	err := pgx.BeginFunc(ctx, tx, check)
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || !postgres.IsRefused(err) {
		return "", err
	}
	if !postgres.IsUnresolved(err) {
		s.incomplete = true // an error such as a lock timeout can clear with no change to the catalog
	}
	return pgErr.Message, nil
}

// A manifest is the part of the installed capture's manifest that a server needs.
type manifest struct {
	Tables      map[string][]struct{ Target string }
	Definitions *inspect.Definitions
	Ties        *tie.Plan
}

// inspectCapture finds the targets whose changes the triggers may miss. It adds to the state those whose definitions have
// changed and the scopes of the rest, and returns those that read a table without triggers, each with its reason.
func (w *Watcher) inspectCapture(ctx context.Context, tx pgx.Tx, cat *catalog.Catalog, report *inspect.Report, state *State) (map[string]string, error) {
	policy := &w.schema.Policy
	var text, xmin string
	if err := tx.QueryRow(ctx, "SELECT "+quote.Identifier(policy.Cascade.CaptureSchema)+".manifest()").Scan(&text); err != nil {
		return nil, err
	}
	for _, f := range cat.FunctionsNamed("manifest") {
		if f.Schema == policy.Cascade.CaptureSchema {
			xmin = f.Version
		}
	}
	var installed manifest
	if err := json.Unmarshal([]byte(text), &installed); err != nil {
		state.markAllUntraced("the capture's manifest is damaged")
		return nil, nil //nolint:nilerr // the problem is reported through state
	}
	watched := inspect.Watched(cat, policy.Cascade.CaptureSchema, policy.Feed)
	now, err := report.Definitions()
	if err != nil {
		return nil, err
	}
	was := installed.Definitions
	if was == nil || was.Major != now.Major {
		if w.firstSeen.manifestXmin != xmin {
			w.firstSeen = firstSeen{xmin, now}
		}
		was = w.firstSeen.definitions
	}
	for target, name := range report.Redefined(was, now) {
		state.Untraced[target] = name + " has changed since the triggers were made"
	}
	state.scopes, err = w.inspectScopes(ctx, tx, cat, report, installed.Ties, state.Untraced)
	if err != nil {
		return nil, err
	}
	captured := map[string][]string{}
	for table, reads := range installed.Tables {
		for _, read := range reads {
			captured[read.Target] = append(captured[read.Target], table)
		}
	}
	for _, tables := range captured {
		slices.Sort(tables)
	}
	unwatched := report.Unwatched(captured, watched)
	for target, table := range unwatched {
		unwatched[target] = fmt.Sprintf("the table %s lacks a trigger of change capture, or has it disabled", table)
	}
	return unwatched, nil
}
