package main

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var update = flag.Bool("update", false, "rewrite the artifact")

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

func skipBefore15(t *testing.T) {
	var version int
	if err := pgtest.Pool(t).QueryRow(t.Context(), `SELECT current_setting('server_version_num')::int`).Scan(&version); err != nil || version < 150000 {
		t.Skip("security_invoker needs PostgreSQL 15", err)
	}
}

// start serves the example with a pool of two connections, as the role that has no privileges of its own.
func start(t *testing.T) (owner, api *gw.Gateway, login func(email, password string) (string, int)) {
	skipBefore15(t)
	t.Setenv("JWT_SECRET", strings.Repeat("s", 32))
	owner = gw.Example(t, "fraiseql.toml", "db", sql.Idempotency(), `ALTER ROLE saas_gateway PASSWORD 'test'`)
	cfg := owner.Pool.Config()
	cfg.ConnConfig.User, cfg.ConnConfig.Password, cfg.MaxConns = "saas_gateway", "test", 2
	pool, err := pgxpool.NewWithConfig(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)

	if *update {
		artifact = owner.Artifact
		if err := os.WriteFile("schema.compiled.json", artifact, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, result := range []*compiler.Result{owner.Result, gw.Compile(t, pool, "fraiseql.toml")} {
		if diff := cmp.Diff(string(artifact), string(result.Artifact)); diff != "" || result.Diagnostics != nil {
			t.Fatalf("%v\n(-embedded +compiled)\n%s", result.Diagnostics, diff)
		}
	}

	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	t.Setenv("BILLING_URL", "http://"+server.Listener.Addr().String()+"/billing")
	t.Setenv("BILLING_SECRET", "whsec_"+strings.Repeat("b", 32))
	handler, closeAPI, err := routes(pool)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(closeAPI)
	server.Config.Handler = handler
	server.Start()
	return owner, &gw.Gateway{URL: server.URL + "/api"}, func(email, password string) (string, int) {
		res, err := http.PostForm(server.URL+"/login", url.Values{"email": {email}, "password": {password}})
		if err != nil {
			t.Fatal(err)
		}
		defer res.Body.Close()
		token, _ := io.ReadAll(res.Body)
		return string(token), res.StatusCode
	}
}

func TestSaaS(t *testing.T) {
	owner, api, login := start(t)
	as := func(email string) func(query string) gjson.Result {
		token, _ := login(email, "let me in")
		return func(query string) gjson.Result {
			return api.Send(t, `{"extensions": {"cascade": true}, `+gw.Body(query)[1:], "Authorization", "Bearer "+token).Result
		}
	}

	t.Run("two tenants under load never see each other", func(t *testing.T) {
		type tenant struct {
			name, project, task, nodeID string
			do                          func(string) gjson.Result
		}
		var tenants [2]tenant
		for i, name := range []string{"north", "south"} {
			do := as("admin@" + name + ".example")
			project := do(`{ projects { id } }`).Get("data.projects.0.id").Raw
			task := do(`mutation { addTask(projectId: ` + project + `, title: "` + name + `") { ... on AddTaskSuccess { task { id nodeId } } } }`).Get("data.addTask.task")
			tenants[i] = tenant{name, project, task.Get("id").Raw, task.Get("nodeId").Raw, do}
		}
		var clients sync.WaitGroup
		for n := range 8 {
			own, other := tenants[n%2], tenants[1-n%2]
			check := func(query, path, want string) {
				response := own.do(query)
				gw.Equal(t, response, path, want)
				for _, secret := range []string{other.name, other.project[1:37], other.task[1:37]} {
					if strings.Contains(strings.ToLower(response.Raw), secret) {
						t.Errorf("tenant %s saw %s, which belongs to %s:\n%s", own.name, secret, other.name, response.Raw)
					}
				}
			}
			clients.Go(func() {
				for range 10 {
					check(`{ projects { id } members { email } tasks { title author { name } project { name tasks(limit: 2) { title } } } }`, "data.[projects.#,members.#]", `[1, 2]`)
					check(`{ projectsAggregate { aggregate { count } } tasksAggregate { groupBy(columns: [title]) { key { title } } } }`,
						"data.[projectsAggregate.aggregate.count,tasksAggregate.groupBy.#.key.title]", `[1, ["`+own.name+`"]]`)
					check(`{ projectsConnection { totalCount } projectsLeft tasks(where: {project: {id: {_eq: `+other.project+`}}}) { id } }`, "data", `{"projectsConnection": {"totalCount": 1}, "projectsLeft": 2, "tasks": []}`)
					check(`{ task(id: `+other.task+`) { title } node(nodeId: `+other.nodeID+`) { id } own: node(nodeId: `+own.nodeID+`) { id } }`, "data", `{"task": null, "node": null, "own": {"id": `+own.task+`}}`)
					check(`mutation { addTask(projectId: `+own.project+`, title: "`+own.name+`") { __typename } }`, "extensions.cascade.updated.#.__typename", `["Task", "Project"]`)
					check(`mutation { addTask(projectId: `+other.project+`, title: "x") { ... on MutationError { code message metadata errors { field code } } } }`, "data.addTask.[code,errors]",
						`["CONFLICT",[{"field":"projectId","code":"not_found"}]]`)
					check(`mutation { finishTask(id: `+other.task+`) { ... on MutationError { code message } } }`, "data.finishTask.code", `"NOT_FOUND"`)
					// This request reuses a connection that has just served a tenant.
					gw.Error(t, api.Do(t, `{ tasks { title } }`), "FORBIDDEN", "permission denied")
				}
			})
		}
		clients.Wait()
		if got := owner.Value(t, `SELECT array_agg(n) FROM (SELECT count(*) n FROM tb_task WHERE NOT done GROUP BY tenant) each`); got != "{41,41}" {
			t.Error(got)
		}
	})

	t.Run("a member cannot use the admin's fields", func(t *testing.T) {
		member := as("member@north.example")
		gw.Error(t, member(`{ members { email } }`), "FORBIDDEN", "Member.email")
		gw.Error(t, member(`mutation { createProject(name: "x") { __typename } }`), "FORBIDDEN", "Mutation.createProject")
		project := member(`{ projects { id } }`).Get("data.projects.0.id").Raw
		gw.Equal(t, member(`mutation { addTask(projectId: `+project+`, title: "x") { ... on AddTaskSuccess { task { author { name } } } } }`), "data.addTask.task.author.name", `"North Member"`)
	})

	t.Run("an admin reads the audit log of their own tenant", func(t *testing.T) {
		const forbidden = `{ auditRecords(where: {outcome: {_eq: "forbidden"}}) { mutation arguments } }`
		north := as("admin@north.example")
		owner.Await(t, `EXISTS (SELECT FROM fraiseql_audit.log WHERE mutation = 'createProject')`)
		gw.Data(t, north(forbidden), `{"auditRecords": [{"mutation": "createProject", "arguments": {"name": "x"}}]}`)
		gw.Equal(t, north(`{ auditRecords(where: {outcome: {_eq: "success"}}) { id } }`), "data.auditRecords.#", `42`)
		gw.Data(t, as("admin@south.example")(forbidden), `{"auditRecords": []}`)
		gw.Error(t, as("member@north.example")(forbidden), "FORBIDDEN", "")
		owner.ExpectValue(t, `SELECT string_agg(DISTINCT arguments ->> 'password', ' ') FROM fraiseql_audit.log`, "[secret]")
	})

	t.Run("a failed login returns 401 for wrong credentials and 400 for bad input", func(t *testing.T) {
		for _, c := range []struct {
			email, password string
			status          int
		}{
			{"member@north.example", "guess", 401},
			{"nobody@north.example", "let me in", 401},
			{"\xff", "\xff", 401},
			{"member@north.example", "", 400},
			{"", "let me in", 400},
			{"member\x00", "let me in", 400},
			{"member@north.example", strings.Repeat("x", 5000), 400},
		} {
			text, status := login(c.email, c.password)
			if status != c.status {
				t.Errorf("%q and %.20q give %d, not %d: %s", c.email, c.password, status, c.status, text)
			}
		}
	})

	t.Run("concurrent requests cannot exceed the quota", func(t *testing.T) {
		admin := as("admin@south.example")
		var clients sync.WaitGroup
		for n := range 6 {
			clients.Go(func() { admin(fmt.Sprintf(`mutation { createProject(name: "%d") { __typename } }`, n)) })
		}
		clients.Wait()
		gw.Data(t, admin(`{ projectsLeft projectsAggregate { aggregate { count } } }`), `{"projectsLeft": 0, "projectsAggregate": {"aggregate": {"count": 3}}}`)
	})

	t.Run("logins over the rate limit are refused, and members' queries still work", func(t *testing.T) {
		member, status, attempts := as("member@south.example"), 0, 0
		for ; status != http.StatusTooManyRequests && attempts < 5000; attempts++ {
			_, status = login("\x00", "guess")
		}
		if status != http.StatusTooManyRequests || attempts < 500 {
			t.Errorf("login number %d gives %d", attempts, status)
		}
		gw.Equal(t, member(`{ members { name } }`), "data.members.#", `2`)
	})
}

func TestTheREADMESetupPassesVerify(t *testing.T) {
	skipBefore15(t)
	readme, err := os.ReadFile("README.md")
	if err != nil {
		t.Fatal(err)
	}
	db := &gw.Gateway{Pool: pgtest.Pool(t)}
	for _, step := range regexp.MustCompile(`db/\w+\.sql|fraiseql sql`).FindAllString(string(readme), -1) {
		if step != "fraiseql sql" {
			script, err := os.ReadFile(step)
			if err != nil {
				t.Fatal(err)
			}
			db.Exec(t, string(script))
			continue
		}
		// The first time, the views are missing and there are no triggers to install.
		script, _, err := compiler.CaptureSQL(t.Context(), db.Pool, "fraiseql.toml")
		if err != nil {
			t.Fatal(err)
		}
		before, after := gw.AuditSQL(t, "fraiseql.toml")
		db.Exec(t, sql.MutationResponse()+before[0]+after[0]+script+gw.ServersSQL(t, "fraiseql.toml"))
	}
	if findings, err := compiler.Verify(t.Context(), db.Pool, "schema.compiled.json", artifact); err != nil || findings != nil {
		t.Error(err, findings)
	}
}
