package shape

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestKindsReadAsProse(t *testing.T) {
	for kinds, want := range map[Kind]string{
		0:                        "null",
		String:                   "a string",
		Number | Object:          "a number or an object",
		String | Boolean | Array: "a string, a boolean or an array",
	} {
		if got := kinds.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func fixture(t *testing.T, sql ...string) *pgxpool.Pool {
	t.Helper()
	schema, err := os.ReadFile("testdata/schema.sql")
	if err != nil {
		t.Fatal(err)
	}
	return pgtest.Open(t, pgtest.Copy(t, []string{string(schema)}, sql...))
}

// deriveIn loads the catalog in tx, and returns the shape of a column and the catalog's error.
func deriveIn(t *testing.T, tx pgx.Tx, relation, column string) (*Shape, error) {
	t.Helper()
	cat, err := catalog.Load(t.Context(), tx, nil)
	if err != nil {
		return nil, err
	}
	rel, _ := cat.FindRelation(relation)
	s := NewDeriver(cat).Column(rel, column)
	return s, cat.Err()
}

func derive(t *testing.T, db *pgxpool.Pool, relation, column string) (s *Shape) {
	t.Helper()
	err := pgx.BeginFunc(t.Context(), db, func(tx pgx.Tx) (err error) {
		s, err = deriveIn(t, tx, relation, column)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

var typeNames = pgtype.NewMap()

// notation writes a shape as testdata/views.txt explains.
func notation(s *Shape) string {
	if s == nil {
		return "?"
	}
	var parts []string
	if typ, ok := typeNames.TypeForOID(s.Type); ok {
		parts = append(parts, typ.Name)
	} else {
		for i, name := range []string{"string", "number", "boolean"} {
			if s.Kinds&(1<<i) != 0 {
				parts = append(parts, name)
			}
		}
	}
	if s.Kinds&Object != 0 {
		var keys []string
		for _, key := range slices.Sorted(maps.Keys(s.Keys)) {
			keys = append(keys, key+":"+notation(s.Keys[key]))
		}
		if s.Open {
			keys = append(keys, "...")
		}
		parts = append(parts, "{"+strings.Join(keys, " ")+"}")
	}
	if s.Kinds&Array != 0 {
		parts = append(parts, "["+notation(s.Elem)+"]")
	}
	if len(parts) == 0 {
		return "null"
	}
	return strings.Join(parts, "|")
}

// conforms returns an error that says why a decoded document is not of shape s, or nil if it is.
func conforms(s *Shape, doc any) error {
	if s == nil || doc == nil {
		return nil
	}
	var kind Kind
	switch doc.(type) {
	case string:
		kind = String
	case float64:
		kind = Number
	case bool:
		kind = Boolean
	case map[string]any:
		kind = Object
	case []any:
		kind = Array
	}
	if s.Kinds&kind == 0 {
		return fmt.Errorf("%v is not %v", doc, s.Kinds)
	}
	elements, _ := doc.([]any)
	for _, element := range elements {
		if err := conforms(s.Elem, element); err != nil {
			return err
		}
	}
	members, _ := doc.(map[string]any)
	for key, v := range members {
		shape, listed := s.Keys[key]
		if !listed && !s.Open {
			return fmt.Errorf("key %q was ruled out", key)
		}
		if err := conforms(shape, v); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	return nil
}
