package pgtest

import (
	"context"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

// Replicated starts a primary for this test alone, runs the scripts in it, and starts a streaming replica of it. That
// takes some seconds. Both servers stop when the test ends, unless the test closes them sooner.
//
// Autovacuum is off, so for a while the primary writes only what the test asks for. The replica immediately cancels a
// query that conflicts with replay.
func Replicated(t testing.TB, sql ...string) (primary, replica *devdb.Server) {
	t.Helper()
	primary = start(t, devdb.Options{Settings: map[string]string{"autovacuum": "off", "wal_writer_delay": "10ms"}})
	apply(t, primary.URL(), sql)
	return primary, start(t, devdb.Options{Primary: primary, Settings: map[string]string{"max_standby_streaming_delay": "0"}})
}

func start(t testing.TB, opts devdb.Options) *devdb.Server {
	t.Helper()
	opts.Throwaway = true
	s, err := devdb.Start(context.Background(), opts)
	if err != nil && strings.Contains(err.Error(), "pg_basebackup failed: exit status 127") {
		Missing(t, "pg_basebackup")
	}
	checkStart(t, err)
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Errorf("pgtest: %v", err)
		}
	})
	return s
}
