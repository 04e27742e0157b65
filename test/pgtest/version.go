package pgtest

import "testing"

// Since skips the test if the server is older than the given major version. Unlike [Missing] it also skips under CI,
// because .ci/run repeats these tests on the newest version.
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
