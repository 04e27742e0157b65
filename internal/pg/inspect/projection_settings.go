package inspect

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// This file compares the settings that a projection's rows were computed under with those of the session.

// LocaleSettings and TimeZone can change what a view returns, and a server leaves them as its sessions have them.
var LocaleSettings = []string{"lc_monetary", "lc_numeric", "lc_time", "default_text_search_config"}

// ProjectionSettings are those that a session must agree in with a projection's rows.
var ProjectionSettings = append([]string{"TimeZone"}, LocaleSettings...)

// compareSettings sets Settings and OtherSetting in each projection, from the SET clauses of the function that computes its rows.
func compareSettings(ctx context.Context, tx pgx.Tx, schema string, all []Projection) error {
	const sessionQuery = `SELECT pg_catalog.json_object_agg(name, pg_catalog.current_setting(name)) FROM pg_catalog.unnest($1::pg_catalog.text[]) name`
	var session map[string]string
	err := tx.QueryRow(ctx, sessionQuery, pgx.QueryExecModeExec, ProjectionSettings).Scan(&session)
	if err != nil {
		return err
	}
	const query = `SELECT pg_catalog.json_object_agg(proname, proconfig)
		FROM pg_catalog.pg_proc JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace WHERE nspname = $1 AND proname LIKE 'refresh %'`
	var clauses map[string][]string
	if err := tx.QueryRow(ctx, query, pgx.QueryExecModeExec, schema).Scan(&clauses); err != nil {
		return err
	}
	clocks := zoneClocks{}
	for i := range all {
		p := &all[i]
		p.Settings = map[string]string{}
		for _, clause := range clauses[CaptureFunction("refresh", p.Table)] {
			name, value, _ := strings.Cut(clause, "=")
			if _, ok := session[name]; ok {
				p.Settings[name] = value
			}
		}
		var differences []string
		for _, name := range slices.Sorted(maps.Keys(p.Settings)) {
			then, now := p.Settings[name], session[name]
			same := localeName(then) == localeName(now)
			if name == "TimeZone" {
				same, err = clocks.agree(ctx, tx, then, now)
			}
			if err != nil {
				return err
			}
			if !same {
				differences = append(differences, fmt.Sprintf("%s = '%s' where this session has '%s'", name, then, now))
			}
		}
		if differences != nil {
			p.OtherSetting = "its rows were computed under " + strings.Join(differences, ", and ")
		}
	}
	return nil
}

// localeName returns one spelling for the names of a locale, or of a built-in text search configuration.
func localeName(name string) string {
	return strings.Replace(strings.TrimPrefix(name, "pg_catalog."), ".UTF-8", ".utf8", 1)
}

// zoneClocks holds, for each time zone, a digest of what its clocks show about once a week for three centuries. PostgreSQL does not
// say which names are links to one zone, as UTC and Etc/UTC are.
type zoneClocks map[string]string

func (c zoneClocks) agree(ctx context.Context, tx pgx.Tx, a, b string) (bool, error) {
	if a == b {
		return true, nil
	}
	err := cmp.Or(c.read(ctx, tx, a), c.read(ctx, tx, b))
	return c[a] == c[b], err
}

// read sets the zone under a savepoint, because AT TIME ZONE would take a name such as CET for an abbreviation.
func (c zoneClocks) read(ctx context.Context, tx pgx.Tx, zone string) error {
	if c[zone] != "" {
		return nil
	}
	const query = `SELECT pg_catalog.sha256(pg_catalog.convert_to(pg_catalog.string_agg(pg_catalog.to_char(moment, 'DD SSSS TZ'), ','), 'UTF8'))::pg_catalog.text
		FROM pg_catalog.generate_series(timestamptz '1800-01-01 00:00+00', '2100-01-01 00:00+00', '169 hours') moment`
	savepoint, err := tx.Begin(ctx)
	if err != nil {
		return err
	}
	var digest string
	_, err = savepoint.Exec(ctx, "SELECT pg_catalog.set_config('TimeZone', $1, true)", pgx.QueryExecModeExec, zone)
	if err == nil {
		err = savepoint.QueryRow(ctx, query, pgx.QueryExecModeExec).Scan(&digest)
	}
	c[zone] = digest
	return cmp.Or(err, savepoint.Rollback(ctx))
}
