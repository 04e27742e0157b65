// Package values_test checks that a value's PostgreSQL type decides how it is compared, sorted, printed and read back,
// whatever the session's settings are.
package values_test

import (
	"flag"
	"maps"
	"os"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var seed = flag.Uint64("seed", 1, "picks the order of the rows, the sorts, and the settings of each request")

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

// settings maps the names of session settings to their values.
type settings map[string]string

var (
	usual = settings{"TimeZone": "UTC", "lc_monetary": "C"}
	// Every test also runs under each of these.
	unusual = []settings{
		{"TimeZone": "Europe/Amsterdam", "DateStyle": "German, DMY", "IntervalStyle": "sql_standard", "extra_float_digits": "0",
			"bytea_output": "escape", "array_nulls": "off", "standard_conforming_strings": "off", "xmloption": "document", "lc_messages": "POSIX"},
		{"TimeZone": "America/St_Johns", "DateStyle": "SQL, YMD", "IntervalStyle": "iso_8601", "extra_float_digits": "-15"},
	}
)

// connect returns a pool whose sessions have the usual settings, overridden by own.
func connect(t *testing.T, url string, own settings) *pgxpool.Pool {
	t.Helper()
	config := pgtest.Config(t, url)
	config.MaxConns = 2
	maps.Copy(config.ConnConfig.RuntimeParams, usual)
	maps.Copy(config.ConnConfig.RuntimeParams, own)
	return pgtest.OpenConfig(t, config)
}
