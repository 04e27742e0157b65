// Package values_test checks that PostgreSQL's type decides how a value is compared, sorted, printed and read back,
// whatever the settings of the session.
package values_test

import (
	"flag"
	"maps"
	"os"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

var seed = flag.Uint64("seed", 1, "picks the order of the rows, the sorts, and the settings of each request")

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

// settings are those of a session.
type settings map[string]string

var (
	usual = settings{"TimeZone": "UTC", "lc_monetary": "C"}
	// Every test runs under each of these too.
	unusual = []settings{
		{"TimeZone": "Europe/Amsterdam", "DateStyle": "German, DMY", "IntervalStyle": "sql_standard", "extra_float_digits": "0",
			"bytea_output": "escape", "array_nulls": "off", "standard_conforming_strings": "off", "xmloption": "document", "lc_messages": "POSIX"},
		{"TimeZone": "America/St_Johns", "DateStyle": "SQL, YMD", "IntervalStyle": "iso_8601", "extra_float_digits": "-15"},
	}
)

// connect returns a pool whose sessions have the usual settings, but for the given ones.
func connect(t *testing.T, url string, own settings) *pgxpool.Pool {
	t.Helper()
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		t.Fatal(err)
	}
	config.MaxConns = 2
	maps.Copy(config.ConnConfig.RuntimeParams, usual)
	maps.Copy(config.ConnConfig.RuntimeParams, own)
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
}
