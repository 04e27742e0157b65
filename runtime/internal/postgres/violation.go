package postgres

import (
	"cmp"
	"errors"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A Violation is PostgreSQL's report of a write that a constraint refused.
type Violation struct {
	artifact.Violation
	// Domain is the key that stands for all constraints of the domain, if the constraint is a domain's.
	Domain string
	// Values are those of the key or the row, as far as the error shows them. They must not be sent to a client.
	Values []string
}

var violationCodes = map[string]string{
	pgerrcode.UniqueViolation:     artifact.CodeUnique,
	pgerrcode.ExclusionViolation:  artifact.CodeExclusion,
	pgerrcode.CheckViolation:      artifact.CodeCheck,
	pgerrcode.NotNullViolation:    artifact.CodeRequired,
	pgerrcode.ForeignKeyViolation: artifact.CodeNotFound,
	pgerrcode.RestrictViolation:   artifact.CodeInUse,
}

// ViolationOf returns the violation that err reports, or nil. An error that a function raised itself is not one, whatever
// its SQLSTATE.
func ViolationOf(err error) *Violation {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || violationCodes[pgErr.Code] == "" || IsRaised(err) {
		return nil
	}
	v := &Violation{Values: detailValues(pgErr.Detail)}
	v.Code = violationCodes[pgErr.Code]
	if v.Code == artifact.CodeNotFound && namesReferencedTable(pgErr) {
		v.Code = artifact.CodeInUse
	}
	v.Constraint = artifact.ConstraintKey(pgErr.SchemaName, cmp.Or(pgErr.DataTypeName, pgErr.TableName), cmp.Or(pgErr.ColumnName, pgErr.ConstraintName))
	if pgErr.DataTypeName != "" {
		v.Domain = artifact.ConstraintKey(pgErr.SchemaName, pgErr.DataTypeName)
	}
	return v
}

// namesReferencedTable reports whether a foreign key failed because the row that it refers to was deleted or changed. The
// error has the same fields when a row refers to one that is missing. Only the message differs: in every translation, it
// quotes the referenced table as well as the constraint and its own table.
func namesReferencedTable(pgErr *pgconn.PgError) bool {
	return countQuotes(pgErr.Message)-countQuotes(pgErr.ConstraintName+pgErr.TableName) > 4
}

func countQuotes(text string) (n int) {
	for _, r := range text {
		if strings.ContainsRune(quotationMarks, r) {
			n++
		}
	}
	return n
}

// quotationMarks are those that translations of PostgreSQL put around names.
const quotationMarks = `"«»„“”`

// detailValues returns the values in "Key (a, b)=(1, 2) already exists" or "Failing row contains (1, 2)", in any language.
// A value that contains a comma comes back as several. A row of which the role may see only some columns gives nil.
func detailValues(detail string) []string {
	_, list, isKey := strings.Cut(detail, ")=(")
	if !isKey {
		_, list, _ = strings.Cut(detail, "(")
	}
	end := strings.LastIndexByte(list, ')')
	if end < 0 || strings.Contains(list, ") = (") {
		return nil
	}
	return strings.Split(list[:end], ", ")
}
