//go:build unix

package cli_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestRunRefusesAnOldArtifactWithAJWKSURLAndNoAudience(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "DO $$ BEGIN CREATE ROLE release1_clerk; EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END $$")
	cmd := exec.CommandContext(t.Context(), "fraiseql", "run", "../../../../runtime/testdata/release1/provider.json", "--port", "0", "--database", url)
	cmd.Env = append(os.Environ(), "RELEASE1_JWKS_URL=http://127.0.0.1/keys") // this URL is never fetched
	if out, err := cmd.CombinedOutput(); exitCode(err) != 1 || !strings.Contains(string(out), "add audience") {
		t.Errorf("%v: %s", err, out)
	}
}
