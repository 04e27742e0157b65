package main

import (
	"net/http"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/fraiseqltest"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestFinishingTheLastTaskAsksForOneReview(t *testing.T) {
	skipBefore15(t)
	server := fraiseqltest.New(t, &fraiseqltest.Options{Runtime: options})

	var member, tenant, project string
	err := server.Pool.QueryRow(t.Context(), `SELECT m.id, tenant, p.id FROM tb_member m JOIN tb_project p USING (tenant)
		WHERE email = 'member@north.example'`).Scan(&member, &tenant, &project)
	if err != nil {
		t.Fatal(err)
	}
	north := server.As("saas_member", map[string]any{"sub": member, "tenant": tenant})

	res := north.Do(t, `mutation ($project: ID!) { addTask(projectId: $project, title: "Land") { __typename } }`,
		map[string]any{"project": project}, nil)
	task := fraiseqltest.Updated[struct{ ID string }](t, res, "Task")[0]
	north.Do(t, `mutation ($id: ID!) { finishTask(id: $id) { __typename } }`, map[string]any{"id": task.ID}, nil)

	event := fraiseqltest.NextEvent[finishedTask](t, server, "taskFinished")
	if event.Data.Title != "Land" {
		t.Errorf("got the event %+v", event.Data)
	}

	// The handler adds one review although it gets its event twice.
	owner := &gw.Gateway{Pool: server.Pool}
	owner.Exec(t, `UPDATE fraiseql_events.river_job SET state = 'available', finalized_at = NULL, scheduled_at = now() + '0.5 s'`)
	owner.Await(t, allDelivered)
	open := north.Do(t, `{ tasks(where: {done: {_eq: false}}) { title author { name } } }`, nil, nil)
	gw.Contains(t, string(open.Data), `[{"title":"Review the project","author":{"name":"North Member"}}]`)
}

const allDelivered = `NOT EXISTS (SELECT FROM fraiseql_events.river_job WHERE state <> 'completed')`

func TestBillingAcceptsOnlySignedWebhooks(t *testing.T) {
	owner, api, login := start(t)
	token, _ := login("admin@north.example", "let me in")
	api.Send(t, gw.Body(`mutation { createProject(name: "Moon") { __typename } }`), "Authorization", "Bearer "+token)
	owner.Await(t, allDelivered)
	owner.ExpectValue(t, `SELECT args ->> 'type' FROM fraiseql_events.river_job`, "projectCreated")

	unsigned := gw.Fetch(t, http.MethodPost, strings.TrimSuffix(api.URL, "/api")+"/billing", strings.NewReader("{}"))
	if unsigned.Status != http.StatusUnauthorized {
		t.Errorf("billing gave status %d for a post without a signature", unsigned.Status)
	}
}
