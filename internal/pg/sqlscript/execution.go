package sqlscript

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"
)

// A Transaction runs scripts inside one transaction of the caller, so that they commit or fail together.
//
// psql would give each script its own session, and each block or single statement its own transaction. An [Execution]
// emulates that. Wherever psql would commit, it fires deferred triggers, drops or empties temporary tables, and ends local
// settings. Where psql would disconnect, it resets the session.
type Transaction struct {
	conn        *pgx.Conn
	constraints constraints
	defaults    defaults
}

// NewTransaction returns a Transaction for a new connection on which the caller has run BEGIN.
func NewTransaction(conn *pgx.Conn) *Transaction {
	return &Transaction{conn: conn, constraints: constraints{conn: conn, firedAt: map[string]int64{}}, defaults: defaults{conn: conn}}
}

// An Execution is the state of one script that runs in a [Transaction]. The caller runs each statement between Before and
// After, and finally calls End. All errors have the type *[Error].
type Execution struct {
	*Transaction
	script     Script
	statements []Statement
	settings   settings
	temporary  temporary

	tracking        bool // the session's state has been read; a script of plain definitions never needs that
	scriptHasBlocks bool
	inBlock         bool
	setConstraints  bool // the current block has run SET CONSTRAINTS
}

// Start checks a script, and gives it the settings that a new session would have.
func (t *Transaction) Start(ctx context.Context, script Script) (*Execution, error) {
	if err := script.Check(); err != nil {
		return nil, err
	}
	e := &Execution{Transaction: t, script: script, statements: script.Statements(),
		settings: newSettings(t.conn), temporary: newTemporary(t.conn)}
	e.inBlock = script.Tool != ""
	e.scriptHasBlocks = e.inBlock || slices.ContainsFunc(e.statements, Statement.begins)
	return e, e.scriptError(t.defaults.apply(ctx))
}

// Before must be called before each statement. It fails if a setting may have another value than it would have in psql.
func (e *Execution) Before(ctx context.Context, st Statement) error {
	name := e.settings.firstUncertain()
	if name != "" && !st.onlySets() && !st.isBackslashCommand() {
		return st.refuse("Before this statement, SET or RESET it.",
			"cannot tell whether %s was set for the session, or only for a transaction that psql would have ended by now", name)
	}
	if e.tracking || st.isInert() {
		return nil
	}
	return e.scriptError(e.startTracking(ctx))
}

// startTracking reads the session's current state, and finds out how the script and the database's functions may change it.
func (e *Execution) startTracking(ctx context.Context) error {
	rows, _ := e.conn.Query(ctx, `
		SELECT body FROM pg_catalog.pg_proc p, coalesce(pg_catalog.pg_get_function_sqlbody(p.oid), prosrc) body
		WHERE p.oid >= 16384 AND pronamespace::regnamespace::text NOT LIKE 'fraiseql\_%' AND body ~* $1`, relevantPattern)
	indirect, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	var direct []string
	for _, st := range e.statements {
		if st.onlySets() {
			direct = append(direct, st.text)
		} else {
			indirect = append(indirect, st.text)
		}
	}
	e.tracking, e.defaults.stale, e.constraints.mayHaveTriggers = true, true, true
	if err := e.settings.startTracking(ctx, direct, indirect); err != nil {
		return err
	}
	return e.temporary.startTracking(ctx, indirect)
}

// After must be called after each statement that has succeeded. It emulates a commit where psql would commit.
func (e *Execution) After(ctx context.Context, st Statement) error {
	err := e.after(ctx, st)
	if failure, ok := errors.AsType[*refusal](err); ok {
		return st.refuse(failure.fix, "%s", failure.message)
	}
	if err != nil {
		return st.Locate(err)
	}
	return nil
}

func (e *Execution) after(ctx context.Context, st Statement) error {
	switch {
	case st.begins():
		e.inBlock = true
		return nil
	case st.commits() && e.inBlock:
		e.inBlock, e.setConstraints = st.chains(), false
		return e.commit(ctx, true)
	case st.isInert():
		return nil
	case st.startsWith("deallocate") && st.endsWith("all"): // This has removed pgx's prepared statements too, so clear its cache.
		return e.conn.DeallocateAll(ctx)
	case st.startsWith("set", "constraints"):
		e.setConstraints, e.constraints.modesChanged = e.inBlock, true
	}

	if err := e.settings.record(ctx, st, e.inBlock); err != nil {
		return err
	}
	if err := e.temporary.record(ctx, st, !e.scriptHasBlocks); err != nil {
		return err
	}
	if !st.changesOnlyRows() {
		e.constraints.mayHaveTriggers = true
	}
	switch {
	case !e.inBlock:
		return e.commit(ctx, false)
	case e.constraints.modesChanged && !e.setConstraints && !st.changesOnlyRows():
		// SET CONSTRAINTS ALL in an earlier block would still apply to any constraint that this statement has created.
		return e.constraints.restoreModes(ctx)
	}
	return nil
}

// commit has the effects of a commit, without committing. checkAll is false after a statement outside a block. Foreign keys
// and unique constraints are then left to be checked later, which cannot change any result. A script with no block at all
// relies on being one transaction, so there a deferred trigger that fails is also tried again later.
func (e *Execution) commit(ctx context.Context, checkAll bool) error {
	if !e.tracking {
		return nil
	}
	err := e.constraints.fireTriggers(ctx, !checkAll && !e.scriptHasBlocks)
	if err == nil && checkAll {
		err = e.constraints.checkKeys(ctx)
	}
	if err == nil {
		err = e.settings.commit(ctx)
	}
	if err == nil { // This comes after any local role has ended, because that role may not own the tables.
		err = e.temporary.commit(ctx)
	}
	return err
}

// Pause saves and resets the script's session state, so that other scripts can run before its next statement.
func (e *Execution) Pause(ctx context.Context) error {
	if e.tracking {
		if err := e.settings.read(ctx); err != nil {
			return e.scriptError(err)
		}
		if err := e.temporary.pause(ctx); err != nil {
			return e.scriptError(err)
		}
	}
	return e.scriptError(e.reset(ctx))
}

// Resume restores the settings that the script had when it paused. done has the statements that it has run so far.
func (e *Execution) Resume(ctx context.Context, done []Statement) error {
	if err := e.defaults.apply(ctx); err != nil || !e.tracking {
		return e.scriptError(err)
	}
	// Settings with computed names cannot be read back, so run the statements that set them again.
	for _, st := range done {
		if st.onlySets() && len(settingUses(st.text)) > 0 {
			if err := st.Run(ctx, e.conn.PgConn()); err != nil {
				return st.Locate(err)
			}
		}
	}
	if err := e.settings.restore(ctx, maps.Clone(e.settings.values)); err != nil {
		return e.scriptError(err)
	}
	return e.scriptError(e.startTracking(ctx))
}

// End finishes the script, and resets the session so that the script affects neither later scripts nor the caller.
func (e *Execution) End(ctx context.Context) error {
	if err := e.commit(ctx, true); err != nil {
		return e.scriptError(err)
	}
	if err := e.reset(ctx); err != nil || !e.tracking {
		return e.scriptError(err)
	}
	_, err := e.conn.Exec(ctx, "CLOSE ALL; DISCARD SEQUENCES")
	if err == nil {
		err = e.temporary.dropAll(ctx)
	}
	if err == nil && slices.ContainsFunc(e.statements, func(st Statement) bool { return st.startsWith("prepare") }) {
		err = e.conn.DeallocateAll(ctx)
	}
	return e.scriptError(err)
}

func (e *Execution) reset(ctx context.Context) error {
	_, err := e.conn.Exec(ctx, "RESET SESSION AUTHORIZATION; RESET ROLE; RESET ALL")
	return err
}

// scriptError returns err as an error of the whole script, with no line number. It returns nil for nil.
func (e *Execution) scriptError(err error) error {
	if err == nil {
		return nil
	}
	failure := &Error{Name: e.script.Name, Err: err}
	if r, ok := errors.AsType[*refusal](err); ok {
		failure.Fix = r.fix
	}
	return failure
}

// A refusal is an error that says why continuing could give another result than psql.
type refusal struct{ message, fix string }

func (r *refusal) Error() string { return r.message }
