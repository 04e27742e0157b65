package upgrade_test

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// A read is a root field that is both cached and subscribed to, the path of a value in its result, and the SQL for that value, in
// which $1 is the tenant.
type read struct{ field, path, sql string }

var reads = []read{
	{`tasks(limit: 500, orderBy: {id: ASC}) { title }`, "tasks.#.title", `SELECT json_agg(title ORDER BY id) FROM tb_task WHERE tenant = $1`},
	{`tasksAggregate(where: {projectId: {_eq: 2}}) { aggregate { count } }`, "tasksAggregate.aggregate.count",
		`SELECT to_json(count(*)) FROM tb_task WHERE tenant = $1 AND project_id = 2`},
	{`task(id: 7) { title }`, "task.title", `SELECT to_json(max(title)) FROM tb_task WHERE tenant = $1 AND id = 7`},
	{`task(id: 8) { title }`, "task.title", `SELECT to_json(max(title)) FROM tb_task WHERE tenant = $1 AND id = 8`},
	{`projects { taskCount }`, "projects.0.taskCount", `SELECT to_json(count(*)) FROM tb_task WHERE tenant = $1 AND project_id = $1`},
}

// A subscriber keeps the messages of a tenant's live queries, by their index in reads, and those of its stream of cascades.
type subscriber struct {
	tenant   int
	mu       sync.Mutex
	latest   map[string]gjson.Result
	cascades []gjson.Result
	err      error // why the socket has closed
}

func (s *server) subscribe(t *testing.T) {
	t.Helper()
	for _, tenant := range []int{1, 2} {
		socket := s.Connect(t, bearer(tenant)...).Subscribe("cascade", "subscription { cascade }")
		for i, r := range reads {
			socket.Subscribe(strconv.Itoa(i), "subscription { "+r.field+" }")
		}
		sub := &subscriber{tenant: tenant, latest: map[string]gjson.Result{}}
		s.subscribers = append(s.subscribers, sub)
		go func() {
			for {
				_, text, err := socket.Conn.Read(t.Context())
				if err != nil {
					sub.end(err)
					return
				}
				sub.receive(gjson.ParseBytes(text))
			}
		}()
	}
}

func (s *subscriber) receive(message gjson.Result) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latest[message.Get("id").Str] = message.Get("payload")
	if message.Get("id").Str == "cascade" {
		s.cascades = append(s.cascades, message.Get("payload.data.cascade"))
	}
}

func (s *subscriber) end(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.err = err
}

// value returns the latest value of a live query.
func (s *subscriber) value(i int) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err.Error()
	}
	return reads[i].value(s.latest[strconv.Itoa(i)])
}

// wasTold reports whether a cascade since the last such call has an entry or a hint for tasks.
func (s *subscriber) wasTold() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	told := slices.ContainsFunc(s.cascades, func(c gjson.Result) bool {
		return strings.Contains(c.Raw, `"tasks"`) || strings.Contains(c.Raw, `"Task"`) || c.Get(`invalidations.#(scope=="ALL")`).Exists()
	})
	s.cascades = nil
	return told
}

// await fails the test unless get returns want within ten seconds, which is far less than a cached result lasts.
func await(t *testing.T, what string, get func() string, want string) {
	t.Helper()
	deadline := time.Now().Add(10 * time.Second)
	for got := get(); got != want; got = get() {
		if time.Now().After(deadline) {
			t.Fatalf("%s\n got: %s\nwant: %s", what, got, want)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// value returns the JSON at the read's path in a response, or else its errors.
func (r read) value(response gjson.Result) string {
	return cmp.Or(response.Get("errors").Raw, response.Get("data."+r.path+"|@ugly").Raw, "null")
}

// awaitReaders waits until every server's cache and subscribers agree with the database. That leaves each read in the cache.
func (d *deployment) awaitReaders(t *testing.T, after string) {
	t.Helper()
	for _, s := range d.servers {
		for _, sub := range s.subscribers {
			for i, r := range reads {
				want := d.db.Value(t, "coalesce(("+strings.ReplaceAll(r.sql, "$1", strconv.Itoa(sub.tenant))+"), 'null')")
				want = gjson.Get(want, "@ugly").Raw
				what := fmt.Sprintf("after %s, on %s, for tenant %d: %s", after, s.name, sub.tenant, r.field)
				await(t, "the subscription "+what, func() string { return sub.value(i) }, want)
				await(t, "the query "+what, func() string { return r.value(s.Send(t, gw.Body("{"+r.field+"}"), bearer(sub.tenant)...).Result) }, want)
			}
		}
	}
}

// expectSeen makes a write, and checks that it reaches all readers, and the streams of cascades of the tenants that it concerns.
func (d *deployment) expectSeen(t *testing.T, what string, write func(), tenants ...int) {
	t.Helper()
	for _, s := range d.servers {
		for _, sub := range s.subscribers {
			sub.wasTold()
		}
	}
	write()
	d.awaitReaders(t, what)
	for _, s := range d.servers {
		for _, tenant := range tenants {
			await(t, fmt.Sprintf("after %s, the stream of cascades on %s for tenant %d", what, s.name, tenant),
				func() string { return strconv.FormatBool(s.subscribers[tenant-1].wasTold()) }, "true")
		}
	}
}

const addTask = `mutation($title: String!) { addTask(projectId: 2, title: $title) {
	... on AddTaskSuccess { entity { id title } } ... on MutationError { code message } } }`

func (d *deployment) checkWrites(t *testing.T) {
	d.awaitReaders(t, "no write")
	for _, s := range d.servers {
		d.expectSeen(t, "a mutation on "+s.name, func() {
			gw.Contains(t, s.Send(t, gw.Body(addTask, `{"title": "Plain"}`), bearer(2)...).Raw, `"title":"Plain"`)
		}, 2)
	}
	const longTransaction = `DO $$ BEGIN FOR n IN 1..1100 LOOP UPDATE tb_task SET weight = -weight WHERE id = 1; END LOOP; %s; END $$`
	const move = `UPDATE tb_task SET tenant = 3 - tenant, project_id = 3 - project_id WHERE id = 7`
	d.expectSeen(t, "a move to another tenant", func() { d.db.Exec(t, move) }, 1, 2)
	d.expectSeen(t, "a move at the end of a long transaction", func() { d.db.Exec(t, fmt.Sprintf(longTransaction, move)) }, 1, 2)
	d.expectSeen(t, "another tenant's change at the end of a long transaction", func() {
		d.db.Exec(t, fmt.Sprintf(longTransaction, `UPDATE tb_task SET title = title || '.' WHERE id = 8`))
	}, 2)
	d.expectSeen(t, "a deletion", func() { d.db.Exec(t, `DELETE FROM tb_task WHERE title = 'Plain'`) }, 2)
}

var cacheHits = regexp.MustCompile(`fraiseql_cache_lookups_total{result="hit"} \S+`)

// checkCacheIsUsed shows that the server relies on the feed, since it would also answer rightly without.
func (s *server) checkCacheIsUsed(t *testing.T) {
	t.Helper()
	hits := func() string { return cacheHits.FindString(gw.Fetch(t, http.MethodGet, s.URL+"/metrics", nil).Raw) }
	for _, r := range reads {
		before := hits()
		await(t, "a cache hit on "+s.name+" for "+r.field, func() string {
			s.Send(t, gw.Body("{"+r.field+"}"), bearer(1)...)
			return strconv.FormatBool(hits() != before)
		}, "true")
	}
}

func (s *server) checkCascade(t *testing.T) {
	t.Helper()
	await(t, "the cascade on "+s.name, func() string {
		response := s.Send(t, gw.CascadeBody(addTask, `{"title": "Plain"}`), bearer(2)...)
		return response.Get("extensions.cascade.[updated.#.__typename,metadata.truncated]").Raw
	}, `[["Task","Project"],false]`)
}

// A trickle sends one mutation after another, to each server in turn. It writes a table of its own, so that it evicts nothing that a
// lost change would have left in a cache.
type trickle struct {
	mu      sync.Mutex
	servers []*server
	written int
}

func (tr *trickle) add(s *server) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.servers = append(tr.servers, s)
}

// start runs the trickle until stop is called. Every write must succeed.
func (tr *trickle) start(t *testing.T) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for ticks := time.Tick(50 * time.Millisecond); ctx.Err() == nil; <-ticks {
			tr.mu.Lock()
			s := tr.servers[tr.written%len(tr.servers)]
			tr.mu.Unlock()
			id := strconv.Itoa(tr.written)
			reply := s.Send(t, gw.Body(`mutation { addNote(id: `+id+`) { __typename } }`), bearer(3, "Idempotency-Key", "note "+id)...)
			if reply.Get("data.addNote.__typename").Str != "AddNoteSuccess" {
				t.Errorf("a write on %s failed: %s", s.name, reply.Raw)
				return
			}
			tr.written++
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}
