package shape

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// anyDimensions matches the abbreviation [text*].
var anyDimensions = regexp.MustCompile(`\[(\w+)\*\]`)

func TestViewsHaveTheExpectedShapeAndTheirRowsConform(t *testing.T) {
	t.Parallel()
	db := fixture(t)
	file, err := os.ReadFile("testdata/views.txt")
	if err != nil {
		t.Fatal(err)
	}
	for _, section := range strings.Split(string(file), "\n# ")[1:] {
		heading, cases, _ := strings.Cut(strings.TrimSpace(section), "\n")
		t.Run(heading, func(t *testing.T) {
			if _, version, ok := strings.Cut(heading, ", since "); ok {
				needServer(t, db, version)
			}
			for line := range strings.SplitSeq(cases, "\n") {
				arrow := strings.LastIndex(line, " => ")
				want := anyDimensions.ReplaceAllString(line[arrow+len(" => "):], "[$1|[$1|[$1|[$1|[$1|[$1]]]]]]")
				if err := checkView(t, db, line[:arrow], want); err != nil {
					t.Errorf("%s\n%v", line[:arrow], err)
				}
			}
		})
	}
}

func needServer(t *testing.T, db *pgxpool.Pool, major string) {
	t.Helper()
	var ok bool
	const sql = "SELECT current_setting('server_version_num')::int / 10000 >= $1::text::int"
	if err := db.QueryRow(t.Context(), sql, major).Scan(&ok); err != nil {
		t.Fatal(err)
	}
	if !ok {
		t.Skipf("needs PostgreSQL %s", major)
	}
}

func checkView(t *testing.T, db *pgxpool.Pool, query, want string) error {
	if _, err := db.Exec(t.Context(), "DROP VIEW IF EXISTS v; CREATE VIEW v (result) AS "+query); err != nil {
		return err
	}
	s := derive(t, db, "v", "result")
	if got := notation(s); got != want {
		return fmt.Errorf("got %s, want %s", got, want)
	}
	rows, _ := db.Query(t.Context(), "SELECT to_jsonb(result) FROM v", pgx.QueryExecModeExec)
	docs, err := pgx.CollectRows(rows, pgx.RowTo[any])
	if err != nil {
		return err
	}
	if len(docs) == 0 {
		return pgx.ErrNoRows
	}
	return conforms(arrayShape(s), docs)
}

func arrayShape(elem *Shape) *Shape { return &Shape{Kinds: Array, Elem: elem} }
