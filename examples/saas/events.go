package main

import (
	"context"
	"io"
	"log"
	"net/http"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/fraiseql-go/fraiseql/runtime"
)

const reviewTitle = "Review the project"

// finishedTask is the selection of the event taskFinished.
type finishedTask struct {
	Title, Tenant, AuthorID string
	Project                 struct {
		ID        string
		OpenTasks int
	}
}

// askForReview adds a task to a project whose last open task has been finished. It acts as that task's author, so the policies
// apply as they do to a request. Step keeps a second delivery of the event from adding a second task.
func askForReview(ctx context.Context, event *runtime.Event, task finishedTask) error {
	if task.Project.OpenTasks > 0 || task.Title == reviewTitle {
		return nil
	}
	_, err := event.Step(ctx, "add the review", runtime.Request{
		Query:     `mutation ($project: ID!, $title: String!) { addTask(projectId: $project, title: $title) { __typename } }`,
		Variables: map[string]string{"project": task.Project.ID, "title": reviewTitle},
		Caller:    &runtime.Caller{Role: "saas_member", Claims: map[string]any{"sub": task.AuthorID, "tenant": task.Tenant}},
	})
	return err
}

// billing stands in for another service, which receives the event projectCreated.
func billing(webhook *standardwebhooks.Webhook) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 1<<20))
		if err != nil || webhook.Verify(body, r.Header) != nil {
			http.Error(w, "the signature is missing or wrong", http.StatusUnauthorized)
			return
		}
		log.Printf("billing received %s", body)
	}
}
