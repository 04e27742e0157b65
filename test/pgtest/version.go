package pgtest

import "testing"

// Since skips the test on a server that is older than a major version. That is no missing tool, since .ci/run runs every
// package that uses PostgreSQL on the newest version too.
func Since(t testing.TB, major int) {
	t.Helper()
	s, err := shared()
	checkStart(t, err)
	var running int
	if err := s.admin.QueryRow(t.Context(), `SELECT current_setting('server_version_num')::int / 10000`).Scan(&running); err != nil {
		t.Fatalf("pgtest: %v", err)
	}
	if running < major {
		t.Skipf("needs PostgreSQL %d", major)
	}
}
