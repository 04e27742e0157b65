package main

import (
	"net/http"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestEvents(t *testing.T) {
	owner, api, login := start(t)
	token, _ := login("admin@north.example", "let me in")
	do := func(query, path string) string {
		return api.Send(t, gw.Body(query), "Authorization", "Bearer "+token).Get(path).Raw
	}
	const undelivered = `SELECT FROM fraiseql_events.river_job WHERE state <> 'completed'`

	project := do(`mutation { createProject(name: "Moon") { ... on CreateProjectSuccess { project { id } } } }`, "data.createProject.project.id")
	task := do(`mutation { addTask(projectId: `+project+`, title: "Land") { ... on AddTaskSuccess { task { id } } } }`, "data.addTask.task.id")
	do(`mutation { finishTask(id: `+task+`) { __typename } }`, "data")
	owner.Await(t, "NOT EXISTS ("+undelivered+")")

	// Billing has accepted its webhook, and the handler adds one review although it gets its event twice.
	owner.ExpectValue(t, `SELECT string_agg(args ->> 'type', ' ' ORDER BY id) FROM fraiseql_events.river_job`, "projectCreated taskFinished")
	owner.Exec(t, `UPDATE fraiseql_events.river_job SET state = 'available', finalized_at = NULL, scheduled_at = now() + '0.5 s'`)
	owner.Await(t, "NOT EXISTS ("+undelivered+")")
	gw.Contains(t, do(`{ tasks(where: {done: {_eq: false}}) { title author { name } } }`, "data.tasks"),
		`[{"title":"Review the project","author":{"name":"North Admin"}}]`)

	unsigned := gw.Fetch(t, http.MethodPost, strings.TrimSuffix(api.URL, "/api")+"/billing", strings.NewReader("{}"))
	if unsigned.Status != http.StatusUnauthorized {
		t.Errorf("billing gave status %d for a post without a signature", unsigned.Status)
	}
}
