package sqlscript

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Run runs the statement inside the caller's transaction, and never ends that transaction. The script must have passed
// [Script.Check]. Use [Statement.Locate] to add the line number to an error.
func (s Statement) Run(ctx context.Context, conn *pgconn.PgConn) error {
	switch {
	case s.isBackslashCommand(), s.begins(), s.commits():
		return nil // An Execution emulates BEGIN and COMMIT.
	case s.isCopyIn():
		_, err := conn.CopyFrom(ctx, strings.NewReader(s.copyRows), s.text)
		return err
	default:
		return conn.Exec(ctx, s.text).Close()
	}
}
