package migrate

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// Repeatable files have no numbers, so only the ledger can tell that a project's files are older than the database's. The
// table superseded keeps a digest of each set of files that has been replaced. Running a numbered migration empties the
// table, because an older revision is then refused anyway, for lacking that migration.

func digest(checksums map[string]string) string {
	sum := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(checksums)) {
		fmt.Fprintf(sum, "%s %q\n", checksums[name], name)
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

// revision returns the digest of the project's repeatable files.
func (p Project) revision() string {
	checksums := map[string]string{}
	for _, script := range p.Repeatable {
		checksums[script.Name] = script.Checksum()
	}
	return digest(checksums)
}

// appliedRevision returns the digest of the repeatable files that the database has.
func (h history) appliedRevision() string {
	checksums := map[string]string{}
	for name, e := range h.scripts {
		if !strings.HasPrefix(name, OwnPrefix) {
			checksums[name] = e.SHA256
		}
	}
	return digest(checksums)
}

// checkRevision refuses a set of repeatable files that a newer set has replaced in this database.
func (m *Migrator) checkRevision(ctx context.Context) error {
	if m.Revert || m.Development {
		return nil
	}
	_, extended, err := m.ledger().exists(ctx, m.conn)
	if !extended {
		return err
	}
	var at time.Time
	err = m.conn.QueryRow(ctx, m.ledger().sql("SELECT replaced_at FROM $schema.superseded WHERE sha256 = $1"), m.revision()).Scan(&at)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return nil
	case err != nil:
		return err
	}
	return fmt.Errorf("the database had these repeatable files until %s, and now has newer ones; to put the older views, functions and policies back, "+
		"run `fraiseql migrate up --revert`", at.UTC().Format(time.RFC3339))
}

// supersede records that the project's repeatable files replace the database's. If the project's are an older set, it
// instead forgets that set and all later ones, so that they can be applied again.
func (t *transaction) supersede(ctx context.Context) error {
	was, is := t.appliedRevision(), t.revision()
	if was == is || t.Development {
		return nil
	}
	forgotten, err := t.conn.Exec(ctx, t.ledger.sql(
		"DELETE FROM $schema.superseded WHERE replaced_at >= (SELECT replaced_at FROM $schema.superseded WHERE sha256 = $1)"), is)
	if err == nil && forgotten.RowsAffected() == 0 {
		_, err = t.conn.Exec(ctx, t.ledger.sql("INSERT INTO $schema.superseded VALUES ($1) ON CONFLICT DO NOTHING"), was)
	}
	return err
}
