package pgtest

import "testing"

// Since skips the test if the server is older than the given major version. Unlike [Missing] it also skips under CI,
// because .ci/run repeats these tests on the newest version.
func Since(t testing.TB, major int) {
	t.Helper()
	s, err := shared()
	checkStart(t, err)
	if s.Major < major {
		t.Skipf("needs PostgreSQL %d", major)
	}
}
