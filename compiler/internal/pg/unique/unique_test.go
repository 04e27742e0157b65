package unique_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/unique"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

const library = `
	CREATE EXTENSION citext;
	CREATE TABLE author (pk int PRIMARY KEY, id uuid NOT NULL UNIQUE, name varchar NOT NULL UNIQUE, town text);
	CREATE TABLE book (id int PRIMARY KEY, fk_author int NOT NULL, fk_editor int, title text, tags text[]);
	CREATE TABLE cover (book_id int, side text, colour text, PRIMARY KEY (book_id, side));`

// idIsKey runs a script that creates the relation r, reports whether r.id is proved to be a key, and rolls the script back.
func idIsKey(t *testing.T, tx pgx.Tx, script string) bool {
	t.Helper()
	inner, err := tx.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = inner.Rollback(t.Context()) }()
	if _, err := inner.Exec(t.Context(), script); err != nil {
		t.Fatalf("%s: %v", script, err)
	}
	cat, err := catalog.Load(t.Context(), inner, nil)
	if err != nil {
		t.Fatalf("%s: %v", script, err)
	}
	r, _ := cat.FindRelation("r")
	if r == nil {
		t.Fatalf("%s created no relation r", script)
	}
	isKey := unique.IsKey(cat, r, []string{"id"})
	if err := cat.Err(); err != nil {
		t.Fatalf("%s: %v", script, err)
	}
	return isKey
}

// expect formats each line of the cases into a script, and checks that idIsKey returns the boolean that the line is listed under.
func expect(t *testing.T, format string, cases map[bool]string) {
	t.Helper()
	tx, err := pgtest.Pool(t, library).Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = tx.Rollback(t.Context()) }()
	for want, lines := range cases {
		for line := range strings.Lines(strings.TrimSpace(lines)) {
			if got := idIsKey(t, tx, fmt.Sprintf(format, line)); got != want {
				t.Errorf("got %t for %s", got, strings.TrimSpace(line))
			}
		}
	}
}

func TestATablesKeyNeedsAWholeIndexAndNoNulls(t *testing.T) {
	t.Parallel()
	expect(t, "CREATE TABLE r %s", map[bool]string{
		true: `
			(id int PRIMARY KEY)
			(id int NOT NULL UNIQUE DEFERRABLE)
			(id varchar NOT NULL, n int); CREATE UNIQUE INDEX ON r (id text_pattern_ops) INCLUDE (n)
			(id text NOT NULL); CREATE UNIQUE INDEX ON r (id COLLATE "C")
			(id citext NOT NULL UNIQUE)
			(id int NOT NULL UNIQUE) PARTITION BY HASH (id); CREATE TABLE p PARTITION OF r FOR VALUES WITH (MODULUS 1, REMAINDER 0)`,
		false: `
			(id int NOT NULL)
			(id int UNIQUE)
			(n int PRIMARY KEY)
			(id int, n int, PRIMARY KEY (id, n))
			(id int NOT NULL); CREATE INDEX ON r (id)
			(id int NOT NULL); CREATE UNIQUE INDEX ON r (id) WHERE id > 0
			(id int NOT NULL, n int); CREATE UNIQUE INDEX ON r (id, abs(n))
			(id citext NOT NULL); CREATE UNIQUE INDEX ON r (id text_ops)
			(id int PRIMARY KEY); CREATE TABLE child () INHERITS (r)
			(id int NOT NULL) PARTITION BY LIST (id); CREATE TABLE p PARTITION OF r DEFAULT; CREATE UNIQUE INDEX ON ONLY r (id)`,
	})
}

func TestAViewsKeyIsProvedFromItsDefinition(t *testing.T) {
	t.Parallel()
	cases := map[bool]string{
		true: `
			SELECT * FROM book WHERE title <> '' ORDER BY title LIMIT 5
			SELECT id::text, rank() OVER (ORDER BY name) FROM author
			SELECT pk::bigint AS id FROM author
			SELECT name::text AS id FROM author
			SELECT b.id, a.name FROM book b JOIN author a ON a.pk = b.fk_author
			SELECT b.id FROM author a, book b WHERE b.fk_author = a.pk AND a.town = 'Ely'
			SELECT b.id FROM book b LEFT JOIN author a ON a.pk = b.fk_editor LEFT JOIN author n ON n.name = a.town
			SELECT b.id FROM author a RIGHT JOIN book b ON a.pk = b.fk_editor
			SELECT id FROM book JOIN (SELECT pk AS id FROM author) a USING (id)
			SELECT b.id FROM book b LEFT JOIN cover c ON c.book_id = b.id AND c.side = 'front'
			SELECT a.id, count(b.id) FROM author a LEFT JOIN book b ON b.fk_author = a.pk GROUP BY a.pk
			SELECT a.id, a.town, count(*) FROM author a JOIN book b ON b.fk_author = a.pk GROUP BY a.id, a.town
			SELECT fk_author AS id, count(*) FROM book GROUP BY 1
			SELECT DISTINCT fk_author AS id FROM book
			SELECT DISTINCT ON (fk_author) fk_author AS id, title FROM book
			SELECT a.id FROM author a LEFT JOIN (SELECT fk_author, count(*) FROM book GROUP BY 1) n ON n.fk_author = a.pk
			SELECT a.id, n.count FROM author a, LATERAL (SELECT count(*) FROM book WHERE fk_author = a.pk) n
			SELECT a.id FROM author a LEFT JOIN LATERAL (SELECT * FROM book WHERE fk_author = a.pk LIMIT 1) b ON true
			SELECT b.id FROM book b, LATERAL (SELECT name FROM author WHERE pk = b.fk_author) a
			WITH w AS (SELECT * FROM book) SELECT * FROM (SELECT id FROM w) s`,
		false: `
			SELECT fk_author AS id FROM book
			SELECT id / 2 AS id FROM book
			SELECT name::citext AS id FROM author
			SELECT name::varchar(2) AS id FROM author
			SELECT row_number() OVER () AS id FROM book
			SELECT a.id FROM author a JOIN book b ON b.fk_author = a.pk
			SELECT b.id FROM book b, author a
			SELECT b.id FROM book b JOIN author a ON a.pk >= b.fk_author
			SELECT b.id FROM book b JOIN author a ON a.pk = b.fk_author OR a.pk = b.fk_editor
			SELECT b.id FROM book b JOIN author a ON a.name::citext = b.title::citext
			SELECT b.id FROM book b LEFT JOIN cover c ON c.book_id = b.id
			SELECT b.id FROM author a LEFT JOIN book b ON a.pk = b.id
			SELECT b.id FROM book b FULL JOIN author a ON a.pk = b.id
			SELECT b.id FROM book b CROSS JOIN author a LEFT JOIN cover c ON a.pk = b.id AND c.book_id = 1 AND c.side = ''
			SELECT id, unnest(tags) FROM book
			SELECT id, tag FROM book, unnest(tags) tag
			SELECT id FROM book UNION ALL SELECT id FROM book
			SELECT fk_editor AS id FROM book GROUP BY 1
			SELECT fk_author AS id FROM book GROUP BY fk_author, title
			SELECT id FROM book GROUP BY ROLLUP (id)
			SELECT DISTINCT fk_author AS id, title FROM book
			SELECT a.id FROM author a, LATERAL (SELECT * FROM book WHERE fk_author = a.pk LIMIT 2) b
			SELECT a.id FROM author a, LATERAL (SELECT * FROM book ORDER BY title FETCH FIRST 1 ROW WITH TIES) b
			SELECT a.id FROM book b, LATERAL (SELECT id FROM author WHERE pk = b.fk_author) a
			WITH RECURSIVE w AS (SELECT id FROM book UNION ALL SELECT id FROM w) SELECT id FROM w`,
	}
	expect(t, "CREATE VIEW r AS %s", cases)
	expect(t, "CREATE VIEW v AS %s; CREATE MATERIALIZED VIEW r AS SELECT id FROM v WITH NO DATA", cases)
}

func TestViewsInACycleHaveNoKey(t *testing.T) {
	t.Parallel()
	expect(t, "%s", map[bool]string{
		false: `CREATE VIEW r AS SELECT id FROM book; CREATE VIEW v AS TABLE r; CREATE OR REPLACE VIEW r AS TABLE v`,
	})
}
