package sqlscript

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"
)

// A Transaction runs scripts in one transaction of the caller's, so that they commit or fail together.
//
// psql would give each script a session, and each block or lone statement a transaction. So wherever psql would commit,
// an [Execution] does all else that a commit does: deferred triggers fire, temporary tables are dropped or emptied, and
// local settings end. Where psql would disconnect, it clears what is left of the session.
type Transaction struct {
	conn        *pgx.Conn
	constraints constraints
	defaults    defaults
}

// NewTransaction takes a new connection, whose transaction has begun.
func NewTransaction(conn *pgx.Conn) *Transaction {
	return &Transaction{conn: conn, constraints: constraints{conn: conn, settled: map[string]int64{}}, defaults: defaults{conn: conn}}
}

// An Execution is one script on its way through a [Transaction]. The caller runs each statement between Before and After,
// and at last calls End. All errors are of the type *[Error].
type Execution struct {
	*Transaction
	script     Script
	statements []Statement
	settings   settings
	temporary  temporary

	watching       bool // the state of the session has been read, which a script of plain definitions never needs
	hasBlocks      bool
	inBlock        bool
	setConstraints bool // the block has had SET CONSTRAINTS
}

// Start checks a script, and gives it the settings that a new session would have.
func (t *Transaction) Start(ctx context.Context, script Script) (*Execution, error) {
	if err := script.Check(); err != nil {
		return nil, err
	}
	e := &Execution{Transaction: t, script: script, statements: script.Statements(),
		settings: newSettings(t.conn), temporary: newTemporary(t.conn)}
	e.hasBlocks = slices.ContainsFunc(e.statements, Statement.begins)
	return e, e.blame(t.defaults.apply(ctx))
}

// Before prepares for a statement.
func (e *Execution) Before(ctx context.Context, st Statement) error {
	if name := e.settings.doubted(); name != "" && !st.onlySets() && !st.isBackslashCommand() {
		return st.refuse("Before this statement, SET or RESET it.",
			"there is no telling whether %s was set for the session, or for a transaction that psql would have ended by now", name)
	}
	if e.watching || st.isInert() {
		return nil
	}
	return e.blame(e.watch(ctx))
}

// watch reads what the session has now, and what the script and the database's functions may do to it.
func (e *Execution) watch(ctx context.Context) error {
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
	e.watching, e.defaults.mayDiffer, e.constraints.mayHaveTriggers = true, true, true
	if err := e.settings.watch(ctx, direct, indirect); err != nil {
		return err
	}
	return e.temporary.watch(ctx, indirect)
}

// After follows a statement that has succeeded.
func (e *Execution) After(ctx context.Context, st Statement) error {
	err := e.after(ctx, st)
	if failure, ok := errors.AsType[*refusal](err); ok {
		return st.refuse(failure.mend, "%s", failure.message)
	}
	if err != nil {
		return st.Blame(err)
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
	case st.startsWith("deallocate") && st.endsWith("all"): // which has taken our own statements too
		return e.conn.DeallocateAll(ctx)
	case st.startsWith("set", "constraints"):
		e.setConstraints, e.constraints.modesChanged = e.inBlock, true
	}

	if err := e.settings.note(ctx, st, e.inBlock); err != nil {
		return err
	}
	if err := e.temporary.note(ctx, st, !e.hasBlocks); err != nil {
		return err
	}
	if !st.changesOnlyRows() {
		e.constraints.mayHaveTriggers = true
	}
	switch {
	case !e.inBlock:
		return e.commit(ctx, false)
	case e.constraints.modesChanged && !e.setConstraints && !st.changesOnlyRows():
		// An earlier block's SET CONSTRAINTS ALL still applies to any constraint that this statement has made.
		return e.constraints.restoreModes(ctx)
	}
	return nil
}

// commit does what a commit would, short of committing. After a lone statement it leaves foreign keys and unique
// constraints to be checked later, which can change no result. In a script that has no block at all, and so counts on
// being one transaction, a deferred trigger that fails is tried again later too.
func (e *Execution) commit(ctx context.Context, wholly bool) error {
	if !e.watching {
		return nil
	}
	err := e.constraints.fireTriggers(ctx, !wholly && !e.hasBlocks)
	if err == nil && wholly {
		err = e.constraints.checkKeys(ctx)
	}
	if err == nil {
		err = e.settings.commit(ctx)
	}
	if err == nil { // after any local role has ended, since that may not own the tables
		err = e.temporary.commit(ctx)
	}
	return err
}

// Pause lets other scripts run before this one's next statement.
func (e *Execution) Pause(ctx context.Context) error {
	if e.watching {
		if err := e.settings.read(ctx); err != nil {
			return e.blame(err)
		}
		if err := e.temporary.pause(ctx); err != nil {
			return e.blame(err)
		}
	}
	return e.blame(e.reset(ctx))
}

// Resume brings back the settings that the script had when it paused after some statements.
func (e *Execution) Resume(ctx context.Context, done []Statement) error {
	if err := e.defaults.apply(ctx); err != nil || !e.watching {
		return e.blame(err)
	}
	// Running these again covers the settings whose names are computed, which cannot be read back.
	for _, st := range done {
		if st.onlySets() && len(SettingUses(st.text)) > 0 {
			if err := st.Run(ctx, e.conn.PgConn()); err != nil {
				return st.Blame(err)
			}
		}
	}
	if err := e.settings.restore(ctx, maps.Clone(e.settings.values)); err != nil {
		return e.blame(err)
	}
	return e.blame(e.watch(ctx))
}

// End keeps what the script did to the session from the next script, and from the caller's own statements.
func (e *Execution) End(ctx context.Context) error {
	if err := e.commit(ctx, true); err != nil {
		return e.blame(err)
	}
	if err := e.reset(ctx); err != nil || !e.watching {
		return e.blame(err)
	}
	_, err := e.conn.Exec(ctx, "CLOSE ALL; DISCARD SEQUENCES")
	if err == nil {
		err = e.temporary.dropAll(ctx)
	}
	if err == nil && slices.ContainsFunc(e.statements, func(st Statement) bool { return st.startsWith("prepare") }) {
		err = e.conn.DeallocateAll(ctx)
	}
	return e.blame(err)
}

func (e *Execution) reset(ctx context.Context) error {
	_, err := e.conn.Exec(ctx, "RESET SESSION AUTHORIZATION; RESET ROLE; RESET ALL")
	return err
}

// blame returns err as a failure of the script as a whole, or nil.
func (e *Execution) blame(err error) error {
	if err == nil {
		return nil
	}
	failure := &Error{Name: e.script.Name, Err: err}
	if r, ok := errors.AsType[*refusal](err); ok {
		failure.Mend = r.mend
	}
	return failure
}

// A refusal says why going on could give another result than psql.
type refusal struct{ message, mend string }

func (r *refusal) Error() string { return r.message }
