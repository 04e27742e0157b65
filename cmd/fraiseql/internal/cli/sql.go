package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/sql"
)

func (a *app) sqlCommand() *cobra.Command {
	cmd := a.command("sql", "Print the SQL that a project needs from fraiseql; it is safe to apply twice", a.sql)
	cmd.Example = `  # Apply the SQL with psql.
  fraiseql sql | psql "$DATABASE_URL" -v ON_ERROR_STOP=1

  # Save the SQL for another migration tool.
  fraiseql sql > fraiseql.sql`
	return cmd
}

func (a *app) sql(ctx context.Context, file string) error {
	// A user needs mutation_response before writing a project, so fraiseql.toml need not exist yet.
	_, err := os.Stat(defaultProject)
	if file == "" && err != nil {
		_, err := io.WriteString(a.stdout, staticSQL(config.Default()))
		return err
	}
	p, err := a.open(file)
	if err != nil {
		return err
	}
	p.preferArtifact()
	servers, err := p.config.ServerAccess()
	if err != nil {
		return err
	}
	if _, err := io.WriteString(a.stdout, staticSQL(p.config)); err != nil {
		return err
	}
	if err := a.printCaptureSQL(ctx, p); err != nil || servers == nil {
		return err
	}
	_, err = io.WriteString(a.stdout, "\n"+servers.SQL())
	return err
}

// printCaptureSQL prints the script of change capture, if the project needs one and it can be generated.
func (a *app) printCaptureSQL(ctx context.Context, p *project) error {
	db := &lazyDatabase{connect: func() (*database, error) { return a.connectAndMigrate(ctx, p.config) }}
	defer db.close()
	script, diagnostics, err := compiler.CaptureSQL(ctx, db, p.file)
	if err != nil {
		return fmt.Errorf("the triggers of change capture, which are made from the database's views, are left out: %w", err)
	}
	if script != "" {
		_, err = io.WriteString(a.stdout, "\n"+script)
		return err
	}
	diagnostics = onlyErrors(diagnostics)
	if len(diagnostics) == 0 {
		return nil
	}
	// Without a connection the declarations could not be read, so it is unknown what the project needs. A projection that is
	// refused is never just a matter of SQL that has yet to be applied.
	if db.db == nil || slices.ContainsFunc(diagnostics, func(d compiler.Diagnostic) bool { return d.Code == string(diag.Unprojectable) }) {
		return report{}.print(a, diagnostics)
	}
	var installed bool
	if err := db.db.pool.QueryRow(ctx, "SELECT to_regnamespace($1) IS NOT NULL", p.config.CaptureSchema).Scan(&installed); err != nil {
		return err
	}
	// On the first run the views and functions are missing, because the project's SQL needs mutation_response first.
	if !installed {
		diagnostics = slices.DeleteFunc(diagnostics, func(d compiler.Diagnostic) bool {
			return d.Code == string(diag.NoRelation) || d.Code == string(diag.NoFunction)
		})
	}
	if len(diagnostics) == 0 {
		fmt.Fprintln(a.stderr, "fraiseql: the triggers of change capture come on the next run, once the database has the project's views and functions")
		return nil
	}
	fmt.Fprintf(a.stderr, "%s\nfraiseql: the project has errors, so any triggers of change capture are left out; fix the errors, then run this again\n", diagnostics[0])
	if installed {
		return errReported
	}
	return nil
}

func onlyErrors(diagnostics []compiler.Diagnostic) []compiler.Diagnostic {
	return slices.DeleteFunc(diagnostics, func(d compiler.Diagnostic) bool { return !isError(d) })
}

// staticSQL returns the part of fraiseql's SQL that does not depend on the database.
func staticSQL(cfg *config.Config) string {
	script := sql.MutationResponse()
	if cfg.Policy.IdempotencyTTLMS != 0 {
		script += "\n" + sql.Idempotency()
	}
	if audit := cfg.Policy.Audit; audit != nil {
		script += "\n" + sql.Audit() + sql.AuditSettings(audit.Retention())
	}
	return script
}

// A lazyDatabase connects on first use, so that a project without change capture needs no database.
type lazyDatabase struct {
	connect func() (*database, error)
	db      *database
}

func (l *lazyDatabase) BeginTx(ctx context.Context, options pgx.TxOptions) (_ pgx.Tx, err error) {
	if l.db == nil {
		l.db, err = l.connect()
		if err != nil {
			return nil, err
		}
	}
	return l.db.pool.BeginTx(ctx, options)
}

func (l *lazyDatabase) close() {
	if l.db != nil {
		l.db.close()
	}
}
