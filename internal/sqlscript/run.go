package sqlscript

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Run runs the statement inside the caller's transaction, which it never ends. [Statement.Blame] gives the error a line.
func (s Statement) Run(ctx context.Context, conn *pgconn.PgConn) error {
	switch {
	case s.isBackslashCommand():
		return checkBackslashCommand(s.text)
	case s.startsWith("begin"), s.startsWith("start", "transaction"), s.startsWith("commit"), s.startsWith("end"):
		return nil // The script is one transaction already.
	case s.startsWith("rollback") && !slices.Contains(s.words, "to"), s.startsWith("abort"),
		s.startsWith("prepare", "transaction"):
		return errors.New("a script runs in one transaction, which it cannot end; to undo a part, use SAVEPOINT and ROLLBACK TO")
	case s.isCopyIn():
		_, err := conn.CopyFrom(ctx, strings.NewReader(s.rows), s.text)
		return err
	default:
		return conn.Exec(ctx, s.text).Close()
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
		return fmt.Errorf("%s is a psql command, not SQL; make the file one of the scripts instead", name)
	default:
		return fmt.Errorf("%s is a psql command, not SQL; remove it", name)
	}
}
