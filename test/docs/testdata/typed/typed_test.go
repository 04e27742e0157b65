// Package typed_test runs in the project of the guides, on the code that genqlient has generated there.
package typed_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/Khan/genqlient/graphql"
	"github.com/coder/websocket"
	"github.com/google/go-cmp/cmp"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/client"
	"github.com/fraiseql-go/fraiseql/decl"
	"github.com/fraiseql-go/fraiseql/fraiseqltest"

	"example.com/tasks/app"
	"example.com/tasks/typed/hasura"
	"example.com/tasks/typed/shop"
)

func expect[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func serve(t *testing.T, project string) *fraiseqltest.Server {
	t.Parallel()
	return fraiseqltest.New(t, &fraiseqltest.Options{Project: project + "/fraiseql.toml"})
}

// A store records the entities that it is given.
type store []string

func (s *store) Update(_ context.Context, e cascade.Entry) error {
	var item struct{ Note string }
	err := json.Unmarshal(e.Entity, &item)
	*s = append(*s, fmt.Sprint(e.Typename, e.ID, " ", item.Note))
	return err
}
func (s *store) Delete(context.Context, cascade.Entry) error            { return nil }
func (s *store) Invalidate(context.Context, cascade.Invalidation) error { return nil }

// withEachClient runs a test over HTTP and in process.
func withEachClient(t *testing.T, test func(*testing.T, *fraiseqltest.Server, graphql.Client, *store)) {
	t.Parallel()
	t.Run("HTTP", func(t *testing.T) {
		s, cache := serve(t, "shop"), &store{}
		test(t, s, client.HTTP{URL: s.URL + "/graphql", Store: cache}, cache)
	})
	t.Run("in process", func(t *testing.T) {
		s, cache := serve(t, "shop"), &store{}
		s.Store = cache
		test(t, s, s, cache)
	})
}

func TestTheFunctionsInTheGuideWork(t *testing.T) {
	s := serve(t, "..")
	expect(t, fmt.Sprint(app.CreateAll(t.Context(), s.Client.Client, s.Pool, "Buy tea", " ")), `creating " ": VALIDATION_ERROR`)
	expect(t, app.CreateAll(t.Context(), s.Client.Client, s.Pool, "Buy milk", "Rest"), nil)
	found := must(app.Search(t.Context(), s.URL+"/graphql", "token", "buy"))
	expect(t, []any{len(found), found[0].Title}, []any{1, "Buy milk"})
}

func TestScalarsAndFilters(t *testing.T) {
	withEachClient(t, func(t *testing.T, _ *fraiseqltest.Server, c graphql.Client, _ *store) {
		first := shop.ItemsItemsItem{
			Id: "1", Note: new("Kept"), Stock: new(client.BigInt(9007199254740993)), Price: new(decl.Decimal("0.10")),
			Added: new(time.Date(2025, 1, 15, 10, 30, 0, 0, time.UTC)), Day: new(decl.Date("2025-01-15")), Opens: new(decl.Time("10:30:00")),
			Token: new(decl.UUID("550e8400-e29b-41d4-a716-446655440000")), State: new(shop.StateOnSale),
			Extra: new(json.RawMessage(`{"a":null}`)),
		}
		second := shop.ItemsItemsItem{Id: "2"}
		items := func(where *shop.ItemBoolExp) []shop.ItemsItemsItem {
			found := must(shop.Items(t.Context(), c, where, []shop.ItemOrderBy{{Id: new(shop.OrderByDesc)}}, nil)).Items
			for _, item := range found {
				if item.Extra != nil {
					*item.Extra = must(json.Marshal(item.Extra)) // which removes white space
				}
			}
			return found
		}
		expect(t, items(nil), []shop.ItemsItemsItem{second, first})
		expect(t, items(&shop.ItemBoolExp{
			Stock: &shop.BigIntComparisonExp{Eq: first.Stock}, Price: &shop.DecimalComparisonExp{Gte: first.Price}, Added: &shop.DateTimeComparisonExp{Eq: first.Added},
			Day: &shop.DateComparisonExp{Eq: first.Day}, Token: &shop.UUIDComparisonExp{Eq: first.Token}, State: &shop.StateComparisonExp{In: []shop.State{shop.StateOnSale}},
			Extra: &shop.JSONComparisonExp{Contains: new(json.RawMessage(`{"a": null}`))},
		}), []shop.ItemsItemsItem{first})
		hasNote := shop.ItemBoolExp{Note: &shop.StringComparisonExp{IsNull: new(false)}}
		expect(t, items(&shop.ItemBoolExp{Not: &shop.ItemBoolExp{Or: []shop.ItemBoolExp{hasNote}}}), []shop.ItemsItemsItem{second})
		expect(t, len(items(&shop.ItemBoolExp{Id: &shop.IDComparisonExp{In: []string{}}})), 0)
		expect(t, len(items(&shop.ItemBoolExp{Id: &shop.IDComparisonExp{In: nil}})), 2)

		_, err := shop.Items(t.Context(), c, &shop.ItemBoolExp{Note: &shop.StringComparisonExp{Eq: client.Null[string]()}}, nil, nil)
		if list, _ := errors.AsType[gqlerror.List](err); len(list) != 1 || list[0].Extensions["code"] != "BAD_USER_INPUT" {
			t.Errorf("a null in a filter gave %#v", err)
		}
	})
}

func TestAbsentDiffersFromNull(t *testing.T) {
	withEachClient(t, func(t *testing.T, s *fraiseqltest.Server, c graphql.Client, cache *store) {
		for _, step := range []struct {
			input    shop.ItemEdit
			received string
			note     *string
		}{
			{shop.ItemEdit{}, `{}`, new("Kept")},
			{shop.ItemEdit{Note: new("New"), Tags: []*string{}, Size: &shop.Size{}}, `{"note": "New", "size": {}, "tags": []}`, new("New")},
			{shop.ItemEdit{Note: client.Null[string](), Tags: client.NullList[*string](), Size: client.Null[shop.Size]()},
				`{"note": null, "size": null, "tags": null}`, nil},
			{shop.ItemEdit{Tags: []*string{nil, new("")}, Extra: new(json.RawMessage(`{"a": null}`)), Sizes: []shop.Size{{Width: new(0)}, {Height: client.Null[int]()}}},
				`{"tags": [null, ""], "extra": {"a": null}, "sizes": [{"width": 0}, {"height": null}]}`, nil},
		} {
			res := must(shop.EditItem(t.Context(), c, step.input)).EditItem.(*shop.EditItemEditItemEditItemSuccess)
			expect(t, res.Item.Note, step.note)
			var received string
			expect(t, s.Pool.QueryRow(t.Context(), "DELETE FROM received RETURNING input::text").Scan(&received), nil)
			expect(t, received, step.received)
			if step.input.Note != nil {
				expect(t, (*cache)[len(*cache)-1], "Item1 "+*step.input.Note)
			}
		}
	})
}

func TestATypedErrorIsAGoType(t *testing.T) {
	withEachClient(t, func(t *testing.T, _ *fraiseqltest.Server, c graphql.Client, cache *store) {
		res := must(shop.EditItem(t.Context(), c, shop.ItemEdit{Stock: new(client.BigInt(-3))})).EditItem.(*shop.EditItemEditItemOutOfStock)
		expect(t, []any{res.Code, res.Missing, len(*cache)}, []any{shop.ErrorCodeConflict, client.BigInt(3), 0})
	})
}

func TestAStoreSeesATransactionOnlyOnceItHasCommitted(t *testing.T) {
	s, cache, ctx := serve(t, "shop"), store{}, t.Context()
	ada := s.As("", map[string]any{"sub": "ada"})
	ada.Store = &cache
	note := func(c graphql.Client) string {
		return *must(shop.Items(ctx, c, &shop.ItemBoolExp{Id: &shop.IDComparisonExp{Eq: new("1")}}, nil, nil)).Items[0].Note
	}

	failed := must(s.Pool.Begin(ctx))
	c := ada.In(failed)
	must(shop.EditItem(ctx, c, shop.ItemEdit{Note: new("Lost")}))
	_, _ = failed.Exec(ctx, "SELECT 1/0")
	expect(t, fmt.Sprint(c.Commit(ctx)), "commit unexpectedly resulted in rollback")

	c = ada.In(must(s.Pool.Begin(ctx)))
	must(shop.EditItem(ctx, c, shop.ItemEdit{Note: new("One")}))
	must(shop.EditItem(ctx, c, shop.ItemEdit{Note: new("Two")}))
	expect(t, []any{note(c), note(ada), len(cache)}, []any{"Two", "Kept", 0})
	expect(t, c.Commit(ctx), nil)
	expect(t, []any{note(ada), cache}, []any{"Two", store{"Item1 One", "Item1 Two"}})

	var callers string
	expect(t, s.Pool.QueryRow(ctx, "SELECT string_agg(caller, ' ') FROM received").Scan(&callers), nil)
	expect(t, callers, "ada ada")
}

func TestHasurasNames(t *testing.T) {
	s := serve(t, "hasura")
	where := &hasura.ItemBoolExp{Stock: &hasura.BigintComparisonExp{Eq: new(int64(9007199254740993))}, Price: &hasura.NumericComparisonExp{IsNull: new(false)}}
	found := must(hasura.Items(t.Context(), s, where, []hasura.ItemOrderBy{{Id: new(hasura.OrderByAscNullsFirst)}})).Item
	item := found[0]
	after := must(hasura.Page(t.Context(), s, nil)).ItemConnection.Edges[0].Cursor
	expect(t, must(hasura.Page(t.Context(), s, &after)).ItemConnection.Edges[0].Node.Id, 2)
	expect(t, []any{len(found), *item.Price, item.Added.Hour(), *item.LocalTime, *item.State, *item.Rank, *item.Weight},
		[]any{1, json.Number("0.10"), 10, "2025-01-15T10:30:00", "on sale", 3, 1.5})
}

// A socket adapts coder/websocket to genqlient.
type socket struct{ *websocket.Conn }

func (socket) DialContext(ctx context.Context, url string, header http.Header) (graphql.WSConn, error) {
	conn, _, err := websocket.Dial(ctx, url, &websocket.DialOptions{Subprotocols: header.Values("Sec-WebSocket-Protocol")})
	return socket{conn}, err
}
func (s socket) Close() error { return s.CloseNow() }
func (s socket) WriteMessage(_ int, text []byte) error {
	return s.Write(context.Background(), websocket.MessageText, text)
}

func (s socket) ReadMessage() (int, []byte, error) {
	kind, text, err := s.Read(context.Background())
	return int(kind), text, err
}

func TestASubscriptionTakesAFilter(t *testing.T) {
	c := client.WebSocket{WebSocketClient: graphql.NewClientUsingWebSocket("ws"+serve(t, "shop").URL[len("http"):]+"/graphql", socket{})}
	failures := must(c.Start(t.Context()))
	results, _, err := shop.Watch(t.Context(), c, &shop.ItemBoolExp{Note: &shop.StringComparisonExp{IsNull: new(true)}})
	expect(t, err, nil)
	select {
	case res := <-results:
		expect(t, res.Data, &shop.WatchResponse{Items: []shop.WatchItemsItem{{Id: "2"}}})
	case err := <-failures:
		t.Fatal(err)
	}
}
