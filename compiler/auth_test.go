package compiler_test

import (
	"crypto/rand"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Exactly the settings whose names start with app.unset must be reported. The test replaces @ with a unique prefix for role names.
const settingsSQL = `
CREATE ROLE @user; CREATE ROLE @staff; CREATE ROLE @group ROLE @user; CREATE ROLE @login;
CREATE TABLE note (id int PRIMARY KEY, org text DEFAULT current_setting('app.unset_default', true));
CREATE TABLE log (org text);
CREATE TABLE unserved (org text);
ALTER TABLE note ENABLE ROW LEVEL SECURITY; ALTER TABLE log ENABLE ROW LEVEL SECURITY; ALTER TABLE unserved ENABLE ROW LEVEL SECURITY;

CREATE FUNCTION nested() RETURNS text STABLE LANGUAGE plpgsql AS $$ BEGIN
  -- current_setting('app.comment')
  RETURN current_setting('App.Unset_Nested', true);
END $$;
CREATE FUNCTION uid() RETURNS text STABLE LANGUAGE sql AS $$
  SELECT coalesce(current_setting('request.jwt.claim.sub', true), nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub') $$;
CREATE POLICY a ON note USING (org IN (current_setting('app.unset_policy', true), nested(), uid(), current_setting('jwt.claims.org', true),
  current_setting('app.mapped', true), current_setting('app.of_database', true), current_setting('app.of_role', true), current_setting('TimeZone')));
CREATE POLICY b ON note TO @staff USING (org = current_setting('app.of_staff', true));
CREATE POLICY c ON note TO @group USING (org = current_setting('app.unset_group', true));
CREATE POLICY d ON log USING (org = current_setting('app.unset_written', true));
CREATE POLICY e ON unserved USING (org = current_setting('app.unserved', true));
CREATE FUNCTION fn_size() RETURNS text STABLE RETURN current_setting('app.unset_function', true);
CREATE VIEW v_inner AS SELECT 1 AS id, current_setting('app.unset_view', true) AS org;
CREATE VIEW v_outer AS SELECT id FROM v_inner;

CREATE FUNCTION fn_write() RETURNS void LANGUAGE plpgsql SET app.clause = 'x' AS $$ BEGIN
  PERFORM set_config('app.called', 'x', true), set_config('row.' || 1, 'x', true);
  SET LOCAL app.local = 'x';
  EXECUTE format('SET LOCAL app.executed = %L', 'x');
  INSERT INTO log VALUES (concat(current_setting('app.called'), current_setting('app.local'), current_setting('app.clause'),
    current_setting('app.executed'), current_setting('row.a')));
END $$;
GRANT ALL ON note, log, v_outer TO @user;
ALTER ROLE @login SET app.of_role = 'x';
DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET app.of_database = %L', current_database(), ''); END $$`

const settingsTOML = `
types.Note = { sql_source = "note", fields.id = "ID!" }
types.Outer = { sql_source = "v_outer", fields.id = "ID!" }
queries.size.returns = "String"
mutations.write.returns = "Boolean"
[auth]
roles = ["@user"]
settings."app.mapped" = "jwt:org"
`

func TestASettingThatIsReadAndNeverSetIsReported(t *testing.T) {
	t.Parallel()
	own := strings.NewReplacer("@", "r"+strings.ToLower(rand.Text())+"_").Replace
	pool := pgtest.Pool(t, own(settingsSQL))
	for key, severity := range map[string]compiler.Severity{"jwt_secret = '${SECRET}'": compiler.Warning, "": compiler.Note} {
		var got []string
		for _, d := range gw.Compile(t, pool, gw.Project(t, own(settingsTOML)+key)).Diagnostics {
			_, name, isAboutSetting := strings.Cut(d.Message, " reads the setting ")
			if isAboutSetting && d.Severity == severity && strings.Contains(d.Mend, "[auth.settings]") {
				got = append(got, strings.TrimPrefix(strings.TrimSuffix(name, ", which nothing sets"), "app.unset_"))
			}
		}
		slices.Sort(got)
		if want := []string{"default", "function", "group", "nested", "policy", "view", "written"}; !slices.Equal(got, want) {
			t.Errorf("as %s, got %v, want %v", severity, got, want)
		}
	}
}

func TestVerifyRejectsAnArtifactWithAJWKSURLAndNoAudience(t *testing.T) {
	t.Parallel()
	artifact, err := os.ReadFile("../runtime/testdata/release1/provider.json")
	if err != nil {
		t.Fatal(err)
	}
	diagnostics, err := compiler.Verify(t.Context(), pgtest.Pool(t, `CREATE ROLE release1_clerk`), "provider.json", artifact)
	if err != nil || !slices.ContainsFunc(diagnostics, func(d compiler.Diagnostic) bool {
		return d.Severity == compiler.Error && strings.Contains(d.Mend, "add audience")
	}) {
		t.Error(diagnostics, err)
	}
}

func TestAMissingTokenTypeIsReportedAtItsSetting(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, `CREATE ROLE token_type_user; CREATE FUNCTION fn_one() RETURNS int STABLE RETURN 1`)
	found := findingsOf(t, pool, "queries.one.returns = 'Int'\n[auth]\nroles = ['token_type_user']\njwt_secret = '${SECRET}'\ntoken_type = 'pass'")
	if !strings.Contains(found, "fraiseql.toml:5:") || !strings.Contains(found, "FQ301: there is no composite type pass") {
		t.Errorf("got %s", found)
	}
}
