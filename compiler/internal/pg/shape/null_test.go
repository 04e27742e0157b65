package shape

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestAValueHasAReasonToBeNullExactlyIfSomeRowIsNull(t *testing.T) {
	t.Parallel()
	schema, err := os.ReadFile("testdata/nulls.sql")
	if err != nil {
		t.Fatal(err)
	}
	file, err := os.ReadFile("testdata/nulls.txt")
	if err != nil {
		t.Fatal(err)
	}
	cases := slices.DeleteFunc(strings.Split(string(file), "\n"), func(line string) bool { return !strings.Contains(line, " => ") })
	var views strings.Builder
	for i, line := range cases {
		query, _, _ := strings.Cut(line, " => ")
		fmt.Fprintf(&views, "CREATE VIEW v%d (result) AS %s;\n", i, query)
	}
	tx, err := pgtest.Pool(t, string(schema), views.String()).Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = tx.Rollback(t.Context()) }()
	cat, err := catalog.Load(t.Context(), tx, nil)
	if err != nil {
		t.Fatal(err)
	}

	d := NewDeriver(cat)
	for i, line := range cases {
		query, want, _ := strings.Cut(line, " => ")
		name := fmt.Sprint("v", i)
		view, _ := cat.FindRelation(name)
		null := cmp.Or(d.ColumnNull(view, "result"), firstNull(d.Column(view, "result")), &Null{Reason: "-"})
		if got := strings.ReplaceAll(null.Reason+null.Fix, name, "v"); !strings.Contains(got, want) || want == "-" && got != want {
			t.Errorf("%s\ngot %q, want %q", query, got, want)
		}
		var hasNull bool
		sql := `SELECT bool_or(coalesce(to_jsonb(result), 'null') @? 'strict $.** ? (@ == null)') FROM ` + name
		if err := tx.QueryRow(t.Context(), sql, pgx.QueryExecModeExec).Scan(&hasNull); err != nil {
			t.Fatalf("%s\n%v", query, err)
		}
		if hasNull != (want != "-") {
			t.Errorf("%s\nsome row has a null: %v", query, hasNull)
		}
	}
	if err := cat.Err(); err != nil {
		t.Fatal(err)
	}
}

// firstNull returns a reason that something inside a shape can be null.
func firstNull(s *Shape) *Null {
	if s == nil {
		return nil
	}
	null := cmp.Or(s.ElemNull, firstNull(s.Elem))
	for _, key := range slices.Sorted(maps.Keys(s.Keys)) {
		null = cmp.Or(null, s.Nulls[key], firstNull(s.Keys[key]))
	}
	return null
}
