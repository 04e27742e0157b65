package client_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/Khan/genqlient/graphql"

	"github.com/fraiseql-go/fraiseql/client"
)

// TaskEdit and EditTask stand for what genqlient generates.
type TaskEdit struct {
	Title *string  `json:"title"`
	Note  *string  `json:"note"`
	Tags  []string `json:"tags"`
}

func EditTask(ctx context.Context, c graphql.Client, edit TaskEdit) error {
	variables := struct {
		Edit TaskEdit `json:"edit"`
	}{edit}
	const query = `mutation EditTask($edit: TaskEdit!) { editTask(edit: $edit) { __typename } }`
	return c.MakeRequest(ctx, &graphql.Request{Query: query, OpName: "EditTask", Variables: &variables}, &graphql.Response{})
}

// A field that is nil is left out, so this edit sets the title, clears the note and keeps the tags.
func ExampleHTTP() {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var sent struct{ Variables json.RawMessage }
		_ = json.NewDecoder(r.Body).Decode(&sent)
		fmt.Println(r.Header.Get("Authorization"), string(sent.Variables))
		fmt.Fprint(w, `{"data": {"editTask": {"__typename": "EditTaskSuccess"}}}`)
	}))
	defer server.Close()

	c := client.HTTP{URL: server.URL + "/graphql", Header: http.Header{"Authorization": {"Bearer token"}}}
	if err := EditTask(context.Background(), c, TaskEdit{Title: new("Pay the rent"), Note: client.Null[string]()}); err != nil {
		panic(err)
	}
	// Output: Bearer token {"edit":{"note":null,"title":"Pay the rent"}}
}
