package devdb

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Apply runs, in order, each script that the database has not seen or that has changed since, and returns their names.
// Each runs in its own session and in one transaction with its ledger row, so one that fails leaves nothing behind.
// Apply then stops, and returns the names so far and a [*ScriptError]. Concurrent calls take turns.
func Apply(ctx context.Context, url string, scripts []Script) (applied []string, err error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, errors.New("applying SQL: the database URL is malformed") // err may quote the password.
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("applying SQL: %w", err)
	}
	defer conn.Close(ctx)

	ledger, err := openLedger(ctx, conn)
	if err != nil {
		return nil, fmt.Errorf("reading the ledger of applied SQL: %w", err)
	}
	for _, script := range scripts {
		sum, changed := ledger[script.Name]
		if sum == script.checksum() {
			continue
		}
		if err := run(ctx, config, script); err != nil {
			err.Changed = changed
			return applied, err
		}
		applied = append(applied, script.Name)
	}
	return applied, nil
}

// run connects anew, as nothing less undoes all that a script can do to its session.
func run(ctx context.Context, config *pgx.ConnConfig, script Script) *ScriptError {
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return &ScriptError{Name: script.Name, Err: err}
	}
	defer conn.Close(ctx)

	var line int
	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		// The row goes first, before the script can SET ROLE to one that may not write it.
		if err := record(ctx, tx, script); err != nil {
			return err
		}
		for _, st := range split(script.SQL) {
			if err := execute(ctx, conn.PgConn(), st); err != nil {
				line = 1 + strings.Count(script.SQL[:st.offset+errorOffset(st.text, err)], "\n")
				return err
			}
		}
		return nil
	})
	if err != nil {
		return &ScriptError{Name: script.Name, Line: line, Err: err}
	}
	return nil
}

func execute(ctx context.Context, conn *pgconn.PgConn, st statement) error {
	switch {
	case st.isBackslashCommand():
		return checkBackslashCommand(st.text)
	case st.startsWith("begin"), st.startsWith("start", "transaction"), st.startsWith("commit"), st.startsWith("end"):
		return nil // The script is one transaction already.
	case st.startsWith("rollback") && !slices.Contains(st.words, "to"), st.startsWith("abort"),
		st.startsWith("prepare", "transaction"):
		return errors.New("a script runs in one transaction, which it cannot end; to undo a part, use SAVEPOINT and ROLLBACK TO")
	case st.isCopyIn():
		_, err := conn.CopyFrom(ctx, strings.NewReader(st.rows), st.text)
		return err
	default:
		return conn.Exec(ctx, st.text).Close()
	}
}

// checkBackslashCommand lets pass the commands that change nothing when skipped. pg_dump writes \restrict.
func checkBackslashCommand(text string) error {
	words := strings.Fields(text)
	switch name := words[0]; {
	case name == `\restrict`, name == `\unrestrict`, name == `\echo`, name == `\timing`:
		return nil
	case name == `\set` && len(words) > 1 && words[1] == "ON_ERROR_STOP":
		return nil
	case name == `\i`, name == `\ir`, name == `\include`, name == `\include_relative`:
		return fmt.Errorf("%s is a psql command, not SQL; list the file in [dev] sql instead", name)
	default:
		return fmt.Errorf("%s is a psql command, not SQL; remove it", name)
	}
}
