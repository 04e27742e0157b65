package migrate

import (
	"context"
	_ "embed" // for go:embed
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// There are two ledgers: the project's, and one for the scripts of the development database. Both are stored formats. Every
// later release must open them, and must take the same advisory lock.
const (
	ledgerLock   int64 = 0x667261697365716c // "fraiseql"
	ledgerFormat       = "fraiseql format 1"

	createDevelopment = `
		CREATE SCHEMA IF NOT EXISTS fraiseql_dev;
		CREATE TABLE IF NOT EXISTS fraiseql_dev.applied_script (
			name       text PRIMARY KEY,
			sha256     text NOT NULL,
			applied_at timestamptz NOT NULL DEFAULT now()
		)`
)

// development is the development database's ledger. It has only the table applied_script.
const development ledger = "fraiseql_dev"

//go:embed ledger.sql
var createLedger string

// extendLedger adds the parts that the earliest ledgers of format 1 lack. Releases that do not know these parts can still
// use the ledger.
//
//go:embed ledger_extension.sql
var extendLedger string

// A ledger is the name of the schema that records what has been applied. The name does not need quotes.
type ledger string

func (l ledger) sql(text string) string { return strings.ReplaceAll(text, "$schema", string(l)) }

// exists reports whether the ledger has been created, and whether it has the parts in extendLedger. It fails if a later release
// has changed the format.
func (l ledger) exists(ctx context.Context, conn *pgx.Conn) (found, extended bool, _ error) {
	table := ".version"
	if l == development {
		table = ".applied_script"
	}
	const sql = "SELECT t IS NOT NULL, to_regclass($2) IS NOT NULL, coalesce(obj_description(t, 'pg_class'), '') FROM to_regclass($1) t"
	var format string
	err := conn.QueryRow(ctx, sql, pgx.QueryExecModeExec, string(l)+table, string(l)+".superseded").Scan(&found, &extended, &format)
	// The comment is empty in a database restored from a dump without comments.
	if format != "" && format != ledgerFormat {
		return false, false, fmt.Errorf("it is in %q, and this release reads %q; upgrade fraiseql", format, ledgerFormat)
	}
	return found, extended, err
}

// create creates the ledger, or the parts of it that are missing.
func (l ledger) create(ctx context.Context, conn *pgx.Conn) error {
	found, extended, err := l.exists(ctx, conn)
	switch {
	case err != nil || found:
	case l == development:
		_, err = conn.Exec(ctx, createDevelopment)
	default:
		_, err = conn.Exec(ctx, l.sql(createLedger))
	}
	if err == nil && l != development && !extended {
		_, err = conn.Exec(ctx, l.sql(extendLedger))
	}
	if err != nil {
		return fmt.Errorf("creating the ledger %s: %w", l, err)
	}
	return nil
}

// An entry is a file that has been applied.
type entry struct {
	Number       int64 // 0 unless the file is a numbered migration
	Name, SHA256 string
	At           time.Time `json:"applied_at"`
}

// A definition records which repeatable file owns an object, such as a view or a function.
type definition struct {
	Identity string  `json:"identity"`
	Script   string  `json:"script"`
	Access   *access `json:"access"` // set only while the object is dropped and not yet recreated
	// Declared has the options that the object's CREATE statement set. It is nil if they are not known.
	Declared []string `json:"declared"`
}

// history is the content of a ledger.
type history struct {
	migrations  []entry
	scripts     map[string]entry
	definitions map[string]*definition
}

// read returns the ledger's content. If the ledger does not exist, read returns an empty history and creates nothing.
func (l ledger) read(ctx context.Context, conn *pgx.Conn) (h history, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("reading the ledger %s: %w", l, err)
		}
	}()
	h = history{scripts: map[string]entry{}, definitions: map[string]*definition{}}
	found, _, err := l.exists(ctx, conn)
	if !found {
		return h, err
	}
	sql := `SELECT (SELECT json_agg(s) FROM $schema.applied_script s),
		(SELECT json_agg(m ORDER BY number) FROM $schema.migration m), (SELECT json_agg(o) FROM $schema.object o)`
	if l == development {
		sql = `SELECT json_agg(s), NULL::json, NULL::json FROM $schema.applied_script s`
	}
	var scripts []entry
	var definitions []*definition
	err = conn.QueryRow(ctx, l.sql(sql), pgx.QueryExecModeExec).Scan(&scripts, &h.migrations, &definitions)
	for _, e := range scripts {
		h.scripts[e.Name] = e
	}
	for _, d := range definitions {
		h.definitions[d.Identity] = d
	}
	return h, err
}

func (l ledger) recordScript(ctx context.Context, conn *pgx.Conn, script sqlscript.Script) error {
	return l.recordChecksum(ctx, conn, script.Name, script.Checksum())
}

func (l ledger) recordChecksum(ctx context.Context, conn *pgx.Conn, name, checksum string) error {
	_, err := conn.Exec(ctx, l.sql(`
		INSERT INTO $schema.applied_script (name, sha256) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET sha256 = excluded.sha256, applied_at = now()`),
		name, checksum)
	return err
}

func (l ledger) forgetScript(ctx context.Context, conn *pgx.Conn, name string) error {
	_, err := conn.Exec(ctx, l.sql("DELETE FROM $schema.applied_script WHERE name = $1"), name)
	return err
}

func (l ledger) recordMigration(ctx context.Context, conn *pgx.Conn, m sqlscript.Migration) error {
	return l.changeMigrations(ctx, conn, "INSERT INTO $schema.migration (number, name, sha256) VALUES ($1, $2, $3)", m.Number, m.Up.Name, m.Up.Checksum())
}

func (l ledger) forgetMigration(ctx context.Context, conn *pgx.Conn, m sqlscript.Migration) error {
	return l.changeMigrations(ctx, conn, "DELETE FROM $schema.migration WHERE number = $1", m.Number)
}

// changeMigrations runs a statement on the table migration, and updates the two tables that depend on it. Earlier releases
// read the count in the table version. The table superseded is explained in superseded.go.
func (l ledger) changeMigrations(ctx context.Context, conn *pgx.Conn, sql string, args ...any) error {
	batch := &pgx.Batch{}
	batch.Queue(l.sql(sql), args...)
	batch.Queue(l.sql("UPDATE $schema.version SET version = (SELECT count(*) FROM $schema.migration) WHERE true"))
	batch.Queue(l.sql("DELETE FROM $schema.superseded WHERE true"))
	return conn.SendBatch(ctx, batch).Close()
}

func (l ledger) recordDefinitions(ctx context.Context, conn *pgx.Conn, definitions map[string]*definition) error {
	batch := &pgx.Batch{}
	batch.Queue(l.sql("DELETE FROM $schema.object WHERE true"))
	batch.Queue(l.sql("INSERT INTO $schema.object SELECT o.* FROM jsonb_each($1) d, jsonb_populate_record(NULL::$schema.object, d.value) o"), definitions)
	return conn.SendBatch(ctx, batch).Close()
}
