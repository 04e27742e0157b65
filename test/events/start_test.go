package events_test

import (
	"context"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestAServerWaitsForASilentDatabaseOnlyOnce(t *testing.T) {
	t.Parallel()
	file := gw.Project(t, `
		audit.enabled = true
		types.Note = { sql_source = "note", fields = { id = "ID!" } }
		events.noteChanged = { type = "Note", select = "{ id }" }`)
	before, after := gw.AuditSQL(t, file)
	pool := pgtest.Pool(t, slices.Concat(before, after, []string{"CREATE TABLE note (id int PRIMARY KEY)"})...)
	gw.Capture(t, pool, file)

	// The database is silent until the checks of the catalog, the audit log and the queue have all begun to connect. If they
	// took turns, the first two would each wait for two seconds.
	silence, end := context.WithCancel(t.Context())
	defer end()
	var dials atomic.Int32
	config := pool.Config()
	config.ConnConfig.DialFunc = func(context.Context, string, string) (net.Conn, error) {
		if dials.Add(1) == 3 {
			end()
		}
		<-silence.Done()
		return nil, net.ErrClosed
	}
	silent := &gw.Gateway{Result: gw.Compile(t, pool, file), Pool: pgtest.OpenConfig(t, config)}

	began := time.Now()
	silent.With(t, runtime.Options{Delivery: runtime.Delivery{Disabled: true}})
	took := time.Since(began)
	if took >= 4*time.Second {
		t.Errorf("New took %s", took)
	}
}
