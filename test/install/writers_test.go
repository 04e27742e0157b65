package install_test

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const triggerCount = "SELECT count(*) FROM pg_trigger WHERE tgrelid::regclass::text ~ '^tb_' AND NOT tgisinternal"

func TestMigratingFinishesUnderWritersInOppositeOrders(t *testing.T) {
	b := newBlog(t, viewsSQL)
	file := gw.Project(t, `migrate.repeatable = ["views.sql"]`)
	up := func(views, toml string) {
		t.Helper()
		if err := os.WriteFile(filepath.Join(filepath.Dir(file), "views.sql"), []byte(views), 0o600); err != nil {
			t.Fatal(err)
		}
		cfg, err := config.Load(file, new(diag.List))
		if err != nil {
			t.Fatal(err)
		}
		project, err := migrate.Load(cfg, false)
		if err != nil {
			t.Fatal(err)
		}
		m, err := migrate.Open(t.Context(), b.Pool.Config().ConnConfig, project, func(step string) { t.Log(step) })
		if err != nil {
			t.Fatal(err)
		}
		defer m.Close(t.Context())
		if err := m.Up(t.Context(), migrate.Latest); err != nil {
			t.Fatal(err)
		}
		script := ""
		if toml != "" {
			script = b.script(t, toml)
		}
		if err := m.ApplyCapture(t.Context(), script, false); err != nil {
			t.Fatal(err)
		}
	}

	// The last writer locks the outer view first, and the file replaces the inner one first.
	stop := b.write(t, forwards, backwards, forwards, backwards, readPost+pause+writeUser)
	up(viewsSQL, fullTOML)
	up(changedViewsSQL, fullTOML)
	stop()
	b.expectComplete(t)

	b.write(t, forwards, backwards, forwards, backwards)
	up(changedViewsSQL, "")
	b.ExpectValue(t, triggerCount, "0")
}

func TestTheScriptFinishesUnderWritersInOppositeOrders(t *testing.T) {
	b := newBlog(t, viewsSQL)
	stop := b.write(t, forwards, backwards, forwards, backwards)
	b.psql(t, b.script(t, fullTOML))
	stop()
	b.Exec(t, changedViewsSQL)
	stop = b.write(t, forwards, backwards, forwards, backwards)
	b.psql(t, b.script(t, fullTOML))
	stop()
	b.expectComplete(t)

	b.write(t, forwards, backwards, forwards, backwards)
	b.psql(t, b.script(t, `cache.enabled = true
		types.Score = { sql_source = "tb_score", fields = { id = "ID!" } }`))
	b.ExpectValue(t, triggerCount, "4")
}

func TestTheScriptInOneTransactionFindsTheOrderOfTheWriters(t *testing.T) {
	b := newBlog(t, changedViewsSQL)
	stop := b.write(t, forwards, forwards, forwards, forwards)
	b.psql(t, b.script(t, fullTOML), "--single-transaction")
	stop()
	b.Exec(t, fmt.Sprintf(writePost, 1))
	b.expectComplete(t)
}

func TestWhatHasNotChangedTakesNoLock(t *testing.T) {
	b := newBlog(t, viewsSQL)
	script := b.script(t, fullTOML)
	b.Exec(t, script)
	run(t, b.connect(t), "BEGIN;"+fmt.Sprintf(forwards, 1)+"SET CONSTRAINTS ALL IMMEDIATE")
	b.psql(t, "SET lock_timeout = 1;"+script)
	b.psql(t, "SET lock_timeout = 1;"+script, "--single-transaction")
}

func TestTheScriptGivesUpIfItsTransactionAlreadyBlocksAWriter(t *testing.T) {
	b := newBlog(t, viewsSQL)
	script, migration, writer := b.script(t, fullTOML), b.connect(t), b.connect(t)
	run(t, migration, "BEGIN; LOCK tb_score IN SHARE MODE")
	var writing sync.WaitGroup
	defer writing.Wait()
	writing.Go(func() { run(t, writer, "SET deadlock_timeout = '1min';"+fmt.Sprintf(forwards, 1)) })
	b.Await(t, "EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock')")
	gw.Contains(t, send(t.Context(), migration, script), "others are waiting for this one")
}
