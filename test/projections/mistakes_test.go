package projections_test

import (
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestMistakesAndRepairs(t *testing.T) {
	t.Parallel()
	command := gw.BuildCommand(t)
	for name, test := range map[string]func(*testing.T, *deployment){
		"leftover upkeep refuses a takeover":     leftoverUpkeepIsRefused,
		"any kind of index can be declared":      anyIndexIsBuilt,
		"status and verify need no compilation":  statusOfABrokenProject,
		"a failed fill does not stop the others": othersAreFilled,
	} {
		t.Run(name, func(t *testing.T) { test(t, deploy(t, command)) })
	}
}

func leftoverUpkeepIsRefused(t *testing.T, d *deployment) {
	d.write("fraiseql.toml", migrateSettings+libraryProject+`[mutations]
		retitle = { returns = "Item", args = { id = "ID!" } }`)
	d.write("once/2_copy.sql", `CREATE TABLE tv_item (id int PRIMARY KEY REFERENCES book ON DELETE CASCADE, title text);
		CREATE VIEW copied AS SELECT id, title FROM tv_item;
		CREATE FUNCTION copy_book(p_id int) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
		  INSERT INTO tv_item VALUES (p_id) ON CONFLICT (id) DO UPDATE SET title = '';
		END $$;
		CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM copy_book(NEW.id); RETURN NULL; END $$;
		CREATE TRIGGER keep AFTER UPDATE ON book FOR EACH ROW EXECUTE FUNCTION keep()`)
	writeMutation := func(statement string) {
		d.write("views.sql", libraryView+`
			CREATE OR REPLACE FUNCTION fn_retitle(p_id int) RETURNS mutation_response LANGUAGE plpgsql AS $$ BEGIN
			  `+statement+`;
			  RETURN mutation_success('Done', p_id);
			END $$`)
	}
	writeMutation("UPDATE copied SET title = '' WHERE id = p_id")
	for _, command := range []string{"migrate up", "validate", "sql"} {
		out := d.run(1, command)
		gw.Contains(t, out, "2_copy.sql:4:5: error FQ706: in copy_book: the projection public.tv_item cannot be written", "DROP TRIGGER keep ON public.book",
			"views.sql:3:6: error FQ706: in fn_retitle: the projection public.tv_item cannot be written")
		if n := strings.Count(out, "error FQ706"); n != 2 {
			t.Errorf("%s reported %d errors, want 2:\n%s", command, n, out)
		}
	}
	d.Exec(t, "UPDATE book SET title = 'Still works'")

	// A disabled trigger, a lock and the action of a foreign key are no writes.
	d.write("once/3_stop.sql", "ALTER TABLE book DISABLE TRIGGER keep")
	writeMutation("PERFORM FROM tv_item WHERE id = p_id FOR UPDATE; DELETE FROM book WHERE id = p_id")
	d.up()
}

func anyIndexIsBuilt(t *testing.T, d *deployment) {
	declare := func(entries string) {
		d.write("fraiseql.toml", migrateSettings+strings.Replace(libraryProject, `"title DESC"`, entries, 1))
	}
	const indexes = `SELECT string_agg(substring(indexdef FROM 'USING (.*)'), '; ' ORDER BY substring(indexdef FROM 'USING (.*)') COLLATE "C")
		FROM pg_indexes WHERE tablename = 'tv_item' AND indexname <> 'tv_item_pkey'`
	declare(`"using gin (to_tsvector('simple', title))", "(name text_pattern_ops) INCLUDE (shelf) WHERE pages > 1", "(lower(title)), id", "(pages + 1)"`)
	d.up()
	d.ExpectValue(t, indexes, "btree (((pages + 1))); btree (lower(title), id); btree (name text_pattern_ops) INCLUDE (shelf) WHERE (pages > 1); "+
		"gin (to_tsvector('simple'::regconfig, title))")

	declare(`"USING gim (title)", "(title) WHERE archived", "USING gin (nothing)", "(id); DROP TABLE book"`)
	gw.Contains(t, d.run(1, "migrate up"), "no index method gim", `"archived" does not exist`, `"nothing" does not exist`, "4 errors")

	declare(`"USING hash (title)"`)
	if out, err := psql(t, d.url, d.run(0, "sql")); err != nil {
		t.Fatal(err, out)
	}
	d.ExpectValue(t, indexes, "hash (title)")
}

func statusOfABrokenProject(t *testing.T, d *deployment) {
	d.up()
	d.write("fraiseql.toml", migrateSettings+strings.Replace(libraryProject, "title =", "missing =", 1))
	d.run(1, "validate")
	gw.Contains(t, d.run(0, "projections status"), "Item  public.tv_item  in use")
	gw.Contains(t, d.run(0, "projections verify Item"), "equal to its view")
	d.Exec(t, "DROP VIEW v_item")
	gw.Contains(t, d.run(1, "projections verify"), "Item  public.tv_item  faulty")

	d.write("fraiseql.toml", "[types")
	gw.Contains(t, d.run(1, "projections status"), "fraiseql.toml:1")
}

func othersAreFilled(t *testing.T, d *deployment) {
	d.write("views.sql", libraryView+"CREATE VIEW v_author AS SELECT a.id, title FROM author a JOIN book b ON b.author = a.id")
	d.write("fraiseql.toml", migrateSettings+libraryProject+strings.NewReplacer("Item", "Author", "v_item", "v_author").Replace(projectItem))
	gw.Contains(t, d.run(1, "migrate up"), "filling public.tv_author: ")
	expectEqual(t, d.Gateway, "another projection failed")

	d.Exec(t, "SET LOCAL fraiseql_capture.filling = on; DELETE FROM tv_item")
	gw.Contains(t, d.run(1, "projections rebuild"), "filling public.tv_author: ")
	expectEqual(t, d.Gateway, "another rebuild failed")
}
