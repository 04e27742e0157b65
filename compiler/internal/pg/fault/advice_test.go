package fault_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestAFindingSaysWhatToWriteInstead(t *testing.T) {
	t.Parallel()
	cases := [][2]string{
		{"UPDATE products SET stok = 1", "did you mean stock?"},
		{"DELETE FROM product", "did you mean products?"},
		{"PERFORM FROM other.secert", "did you mean secret?"},
		{"INSERT INTO products (sku, skus) VALUES ('', '')", "use one of the others: tenant, stock, stage"},
		{"INSERT INTO products (sku, stocks) VALUES ('', 1)", "did you mean stock?"},
		{"UPDATE products SET stock = v_qyt", `there is no variable or column "v_qyt"; did you mean the variable v_qty?`},
		{"PERFORM stok FROM products", `the column "products.stock"`},
		{"PERFORM v_rwo.sku", "did you mean v_row?"},
		{`PERFORM succeed("Created", 1)`, "write 'Created' for a string"},
		{"UPDATE products SET stage = 'lvie'", "did you mean 'live'? The labels are 'draft', 'live'"},
		{"v_row.stage := 'withdrawn'", "use one of its labels: 'draft', 'live'"},
		{"PERFORM 'Note: ' || input->>'note'", "add parentheses, as in a || (b ->> c)"},
		{"PERFORM v_row.sku || input->>'note'", "add parentheses"},
		{"PERFORM input || '{}' ->> 'note', 'a'::int", "correct the constant"},
		{"PERFORM succeed(v_qty, 'ok')", "against public.succeed(message text, id integer)"},
		{"PERFORM succeeds('ok', 1)", "did you mean succeed?"},
		{"PERFORM elsewhere()", "did you mean other.elsewhere?"},
		{"PERFORM lower(1)", "explicit type casts"},
		{"INSERT INTO products (sku) VALUES ('') ON CONFLICT (sku) DO NOTHING", "a unique key: (tenant, sku)"},
	}
	script := `
		CREATE TYPE stage AS ENUM ('draft', 'live');
		CREATE TABLE products (tenant int, sku text, stock int, stage stage, UNIQUE (tenant, sku));
		CREATE FUNCTION succeed(message text, id int) RETURNS int RETURN 1;
		CREATE SCHEMA other; CREATE TABLE other.secret (); CREATE FUNCTION other.elsewhere() RETURNS int RETURN 1;`
	for i, c := range cases {
		script += fmt.Sprintf("CREATE FUNCTION case_%02d(input jsonb) RETURNS void LANGUAGE plpgsql AS $$ DECLARE v_qty int; v_row products; BEGIN %s; END $$;", i, c[0])
	}
	_, entries := find(t, begin(t, pgtest.Pool(t, script), "SET TRANSACTION READ ONLY"), "case_")
	for i, c := range cases {
		got := ""
		for _, f := range entries[i].Faults {
			got += f.Message + "; " + f.Fix + "\n"
		}
		if !strings.Contains(got, c[1]) {
			t.Errorf("%s: got %q, want %q", c[0], got, c[1])
		}
	}
}
