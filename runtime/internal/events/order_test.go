package events

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The table has the columns and the indexes of River's that the statements could use.
const jobsTable = `
	CREATE TYPE job_state AS ENUM ('available', 'completed', 'running', 'scheduled');
	CREATE TABLE river_job (id bigserial PRIMARY KEY, queue text DEFAULT 'q', state job_state, args jsonb,
		created_at timestamptz DEFAULT now(), scheduled_at timestamptz DEFAULT now(), finalized_at timestamptz) WITH (autovacuum_enabled = off);
	CREATE INDEX ON river_job (state, queue, scheduled_at, id);
	CREATE INDEX ON river_job (queue, (args ->> 'key'), id) WHERE finalized_at IS NULL;`

func TestARoundDoesNotReadTheBacklogWhateverTheStatisticsSay(t *testing.T) {
	const (
		history = `INSERT INTO river_job (state, args, finalized_at) SELECT 'completed', '{"key": "old"}', now() FROM generate_series(1, 1000);`
		// Half of the lines are parked. The last three jobs are running, each at the end of its line.
		backlog = `INSERT INTO river_job (state, args) SELECT (ARRAY['available', 'scheduled'])[n % 2 + 1]::job_state, jsonb_build_object('key', n % 2000)
			FROM generate_series(1, 20000) n;
			UPDATE river_job SET state = 'running' WHERE id > 20997;`
	)
	for name, script := range map[string]string{
		"none":        history + backlog,
		"of no queue": history + "ANALYZE;" + backlog,
		"current":     history + backlog + "ANALYZE;",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pool := pgtest.Pool(t, jobsTable+script)
			for _, sql := range []string{aheadSQL, parkSQL, fmt.Sprintf(releaseSQL, jobsSQL), completeSQL} {
				var plan string
				err := pool.QueryRow(t.Context(), "EXPLAIN (ANALYZE, FORMAT JSON) "+sql, pgx.QueryExecModeExec, []int64{20998, 20999, 21000}).Scan(&plan)
				if err != nil {
					t.Fatal(err)
				}
				if read := rowsRead(gjson.Get(plan, "0.Plan")); read > 300 {
					t.Errorf("%.0f rows were read by %s\n%s", read, sql, strings.Join(strings.Fields(plan), " "))
				}
			}
		})
	}
}

// rowsRead returns how many rows the scans of a plan have read.
func rowsRead(node gjson.Result) (rows float64) {
	if node.Get("Relation Name").Exists() {
		rows = (node.Get("Actual Rows").Float() + node.Get("Rows Removed by Filter").Float()) * node.Get("Actual Loops").Float()
	}
	for _, child := range node.Get("Plans").Array() {
		rows += rowsRead(child)
	}
	return rows
}
