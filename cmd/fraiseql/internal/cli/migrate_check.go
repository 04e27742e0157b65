package cli

import (
	"context"
	"errors"
	"fmt"
	"os/exec"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
)

// checkLastSteps checks the steps that run after the project's own SQL, which install the idempotency table and change
// capture. It runs before anything is applied, so that a failure leaves the database unchanged.
func (a *app) checkLastSteps(ctx context.Context, m *migration) error {
	p := m.project
	_, diagnostics, err := compiler.CaptureSQL(ctx, noDatabase{}, p.file)
	captures := errors.Is(err, errNoDatabase)
	if err != nil && !captures {
		return err
	}
	diagnostics = onlyErrors(diagnostics)
	if len(diagnostics) > 0 {
		if _, err := exec.LookPath("go"); err != nil && len(p.config.Packages) > 0 {
			return fmt.Errorf("nothing was applied, as the project's declarations are in Go and there is no go command; "+
				"name the compiled artifact, as in `fraiseql migrate up %s`", p.config.Output)
		}
		_ = report{}.print(a, diagnostics)
		return errors.New("nothing was applied, as the triggers of change capture cannot be generated until those errors are fixed")
	}

	var schemas []string
	if captures {
		schemas = append(schemas, p.config.CaptureSchema)
	}
	if p.config.Policy.IdempotencyTTLMS != 0 {
		schemas = append(schemas, "fraiseql_system")
	}
	if p.config.Policy.Audit != nil {
		schemas = append(schemas, "fraiseql_audit")
	}
	var missing, grant string
	err = m.db.pool.QueryRow(ctx, `
		SELECT name, format('GRANT CREATE ON DATABASE %I TO %I', current_database(), current_user) FROM unnest($1::text[]) name
		WHERE to_regnamespace(name) IS NULL AND NOT has_database_privilege(current_database(), 'CREATE')`, schemas).Scan(&missing, &grant)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return nil
	case err != nil:
		return err
	}
	return fmt.Errorf("nothing was applied, as the role may not create the schema %s; run %s", missing, grant)
}

// noDatabase makes the compiler stop at its first use of the database, which does not match the declarations until it has
// been migrated.
type noDatabase struct{}

var errNoDatabase = errors.New("there is no database")

func (noDatabase) BeginTx(context.Context, pgx.TxOptions) (pgx.Tx, error) { return nil, errNoDatabase }
