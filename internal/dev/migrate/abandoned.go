package migrate

import (
	"context"
	_ "embed"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/dev/projections"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

//go:embed abandoned.sql
var abandonedSQL string

// Kept is what a database keeps up with each write.
type Kept struct {
	Projections []projections.Status
	Events      bool
}

// ReadKept returns what the script of change capture has installed in a schema.
func ReadKept(ctx context.Context, conn *pgx.Conn, captureSchema string) (kept Kept, _ error) {
	manifest := artifact.EventSchema(captureSchema) + ".manifest"
	err := conn.QueryRow(ctx, "SELECT to_regproc($1) IS NOT NULL", manifest).Scan(&kept.Events)
	if kept.Events {
		err = conn.QueryRow(ctx, "SELECT "+manifest+"() <> '{}'").Scan(&kept.Events)
	}
	if err == nil {
		kept.Projections, err = projections.Database{Conn: conn, Schema: captureSchema}.List(ctx)
	}
	return kept, err
}

// Abandoned returns what this ledger's script of change capture has installed, for a project that has no such script any more.
// What was installed in another way may belong to another project.
func (m *Migrator) Abandoned(ctx context.Context) (Kept, error) {
	applied, err := m.appliedScripts(ctx)
	if err != nil || applied[CaptureScript].SHA256 == "" && !m.Development {
		return Kept{}, err
	}
	return ReadKept(ctx, m.conn, m.CaptureSchema)
}

func (m *Migrator) removeAbandoned(ctx context.Context) error {
	kept, err := m.Abandoned(ctx)
	if err != nil || kept.Projections == nil && !kept.Events {
		return err
	}
	sql := strings.NewReplacer("$schema", m.CaptureSchema, "$events", artifact.EventSchema(m.CaptureSchema)).Replace(abandonedSQL)
	err = m.replaceProjections(ctx, sqlscript.Script{Name: CaptureScript, SQL: sql})
	if err == nil && kept.Events {
		m.report("events are no longer recorded")
	}
	return err
}
