package cli_test

import (
	"os"
	"os/exec"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestTheCommandsNameASettingThatAProjectionWasNotComputedUnder(t *testing.T) {
	t.Parallel()
	file := gw.Project(t, `types.Note = { sql_source = "v_note", projection = true, fields = { id = "ID!" } }`)
	url := pgtest.URL(t, `CREATE TABLE note (id int PRIMARY KEY, at timestamptz); CREATE VIEW v_note AS SELECT id, at::date FROM note`)
	gw.Capture(t, pgtest.Open(t, url+"&timezone=Asia/Tokyo"), file)
	expect := func(command, zone string, code int, want string) {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), "fraiseql", "projections", command, file, "--database", url)
		cmd.Env = append(os.Environ(), "PGTZ="+zone)
		output, err := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != code {
			t.Errorf("%s in %s: got %v, want exit code %d", command, zone, err, code)
		}
		gw.Contains(t, string(output), want)
	}
	const cause = "other settings: its rows were computed under TimeZone = 'Asia/Tokyo' where this session has 'UTC'"
	expect("status", "UTC", 0, cause)
	expect("verify", "UTC", 1, cause)
	expect("verify", "Asia/Tokyo", 0, "equal to its view")
}
