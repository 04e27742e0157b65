package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestTheDevelopmentDatabaseKeepsAProjectionThatIsStillDeclared(t *testing.T) {
	t.Parallel()
	dir := filepath.Dir(gw.Project(t, `
		dev = { database = true, sql = ["db.sql"] }
		types.Note = { sql_source = "v_note", projection = true, fields = { id = "ID!" } }`))
	const sql = `CREATE TABLE tb_note (id int PRIMARY KEY); CREATE VIEW v_note AS TABLE tb_note;`
	if err := os.WriteFile(filepath.Join(dir, "db.sql"), []byte(sql), 0o644); err != nil {
		t.Fatal(err)
	}
	validate := func() string {
		cmd := exec.CommandContext(t.Context(), "fraiseql", "validate", "--strict")
		cmd.Dir = dir
		output, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		return string(output)
	}
	gw.Contains(t, validate(), "applied the triggers")
	gw.Lacks(t, validate(), "no longer kept")
}
