package sqlgen

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// Projections holds the projections whose tables a statement reads in place of their views. If it is nil, every source is read
// from its own relation.
type Projections map[*artifact.Projection]*Table

// A Table is the table of a projection, as it was when it was found complete.
type Table struct {
	viewColumns []string
	guard       []string // a condition that is true, or else fails the statement
}

// rewrittenMessage is part of the error with which a table's guard fails.
const rewrittenMessage = "this projection has been rewritten, so its view will answer"

// NewTable takes the name of a table, its pg_class.relfilenode, and the names of its view's columns in order.
//
// A rebuild can empty the table or create it again, and a server learns of that only a second or two later. Either gives the table
// a new filenode, so each read checks that. PostgreSQL evaluates the check once for a scan, while it holds the table's lock.
func NewTable(name string, filenode uint32, viewColumns []string) *Table {
	guard := fmt.Sprintf("(CASE pg_catalog.pg_relation_filenode(%s) WHEN '%d' THEN 'true' ELSE '%s' END)::boolean",
		quote.Literal(name), filenode, rewrittenMessage)
	return &Table{viewColumns: viewColumns, guard: []string{guard}}
}

// MaySucceedOnViews reports whether the statement may have failed only because it reads a projection. That is so if the table has
// been dropped, altered or emptied, or if the caller lacks a privilege, which it may have on the view.
func (s *Statement) MaySucceedOnViews(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || !s.Projected {
		return false
	}
	rewritten := pgErr.Code == pgerrcode.InvalidTextRepresentation && strings.Contains(pgErr.Message, rewrittenMessage)
	return rewritten || pgerrcode.IsSyntaxErrororAccessRuleViolation(pgErr.Code)
}
