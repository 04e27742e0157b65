package client_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/Khan/genqlient/graphql"
	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/client"
)

// test/docs runs generated code against a real server. These tests are of what such a server does not do.

// A store counts the hints that cover everything, and refuses every update.
type store struct{ cleared int }

func (*store) Update(context.Context, cascade.Entry) error { return io.ErrShortWrite }
func (*store) Delete(context.Context, cascade.Entry) error { return nil }
func (s *store) Invalidate(_ context.Context, hint cascade.Invalidation) error {
	if hint.Scope == cascade.All {
		s.cleared++
	}
	return nil
}

func call(t *testing.T, s cascade.Store, req graphql.Request, handle http.HandlerFunc) error {
	server := httptest.NewServer(handle)
	defer server.Close()
	return client.HTTP{URL: server.URL, Store: s}.MakeRequest(t.Context(), &req, &graphql.Response{})
}

func TestAStoreIsClearedOnlyIfAMutationMayHaveBeenMissed(t *testing.T) {
	reply := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
		}
	}
	cut := func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
	isCut := func(err error) bool { return errors.Is(err, io.EOF) }
	const update = `{"data": {}, "extensions": {"cascade": {"updated": [{"__typename": "A", "id": "1", "operation": "UPDATED", "entity": {"id": "1"}}]}}}`

	for name, c := range map[string]struct {
		query   string
		handle  http.HandlerFunc
		matches func(error) bool
		cleared int
	}{
		"a lost mutation": {"\nmutation M { a }", cut, isCut, 1},
		"a lost query":    {"\nquery Q { a }", cut, isCut, 0},
		"a proxy's error": {"mutation M { a }", reply(504, `{"message": "timeout"}`), func(err error) bool { return errors.As(err, new(*graphql.HTTPError)) }, 1},
		"a refusal":       {"mutation M { a }", reply(401, `{"errors": [{"message": "no"}]}`), func(err error) bool { return errors.As(err, new(gqlerror.List)) }, 0},
		"a store's error": {"mutation M { a }", reply(200, update), func(err error) bool { return errors.Is(err, client.ErrStore) && errors.Is(err, io.ErrShortWrite) }, 1},
	} {
		s := &store{}
		if err := call(t, s, graphql.Request{Query: c.query}, c.handle); !c.matches(err) || s.cleared != c.cleared {
			t.Errorf("%s: got %v, and the store was cleared %d times", name, err, s.cleared)
		}
	}
}

// bound has the form that genqlient gives to an input if the binding of a field's scalar has a marshaler.
type bound struct {
	DueAt  *int `json:"-"`
	DoneAt *int `json:"-"`
}

func (b *bound) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string]*int{"due_at": b.DueAt, "doneAt": b.DoneAt})
}

func TestAFieldWithItsOwnMarshalerTellsAbsentFromNull(t *testing.T) {
	err := call(t, nil, graphql.Request{Variables: &bound{DoneAt: client.Null[int]()}}, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if got := gjson.GetBytes(body, "variables").Raw; got != `{"doneAt":null}` {
			t.Errorf("got %s", got)
		}
		_, _ = io.WriteString(w, `{"data": {}}`)
	})
	if err != nil {
		t.Error(err)
	}
}

func TestBigIntReadsOnlyIntegers(t *testing.T) {
	for text, want := range map[string]client.BigInt{`"-9223372036854775808"`: -1 << 63, `7`: 7, `null`: 0} {
		var got client.BigInt
		if err := json.Unmarshal([]byte(text), &got); err != nil || got != want {
			t.Errorf("%s: got %d, %v", text, got, err)
		}
	}
	for _, text := range []string{`"9223372036854775808"`, `1.5`, `""`, `"x"`, `true`} {
		if json.Unmarshal([]byte(text), new(client.BigInt)) == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}
