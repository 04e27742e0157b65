package sqlscript

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Run runs the statement inside the caller's transaction, which it never ends. The script must have passed
// [Script.Check]. [Statement.Blame] gives the error a line.
func (s Statement) Run(ctx context.Context, conn *pgconn.PgConn) error {
	switch {
	case s.isBackslashCommand(), s.begins(), s.commits():
		return nil // An Execution gives BEGIN and COMMIT their effects.
	case s.isCopyIn():
		_, err := conn.CopyFrom(ctx, strings.NewReader(s.copyRows), s.text)
		return err
	default:
		return conn.Exec(ctx, s.text).Close()
	}
}
