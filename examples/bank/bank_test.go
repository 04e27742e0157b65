package bank_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const (
	saver   = `"00000000-0000-4000-8000-000000000001"`
	current = `"00000000-0000-4000-8000-000000000101"`
	savings = `"00000000-0000-4000-8000-000000000102"`
	till    = `"00000000-0000-4000-8000-000000000103"`
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// withCascade runs a mutation, and returns the response and its cascade's entries as sorted text.
func withCascade(t *testing.T, g *gw.Gateway, mutation string) (gjson.Result, string) {
	t.Helper()
	response := g.Post(t, `{"extensions": {"cascade": true}, `+gw.Body(mutation)[1:])
	return response, entries(response)
}

func entries(response gjson.Result) string {
	var all []string
	for _, e := range response.Get("extensions.cascade.[updated,deleted].@flatten").Array() {
		all = append(all, e.Get("__typename").Str+" "+e.Get("operation").Str)
	}
	slices.Sort(all)
	return fmt.Sprint(all)
}

func equal(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// The steps share a database, since compiling Go declarations is the slow part.
func TestBank(t *testing.T) {
	t.Parallel()
	g := gw.Example(t, "fraiseql.toml", "db")
	if g.Diagnostics != nil {
		t.Error(g.Diagnostics)
	}

	t.Run("the README's transfer cascades to accounts and owners", func(t *testing.T) {
		readme, _ := os.ReadFile("README.md")
		response := g.Post(t, regexp.MustCompile(`-d '(.*)'`).FindStringSubmatch(string(readme))[1])
		gw.Equal(t, response, "data", `{"sendMoney": {"fromBalance": "75.00", "toBalance": "25.00"}}`)
		equal(t, entries(response), "[Account UPDATED Account UPDATED Customer UPDATED Customer UPDATED Transfer CREATED]")
		gw.Equal(t, response, `extensions.cascade.updated.#(id==`+saver+`).entity.netWorth`, `"975.00"`)
	})

	t.Run("an order is paid for in full or not at all", func(t *testing.T) {
		order := func(lines string) (gjson.Result, string) {
			return withCascade(t, g, `mutation { placeOrder(accountId: `+current+`, lines: `+lines+`) {
				... on PlaceOrderSuccess { confirmation { total order { lines { quantity product { stock } } } } }
				... on OutOfStock { productId available } ... on InsufficientFunds { shortfall } } }`)
		}
		response, changed := order(`[{productId: 1, quantity: 2}, {productId: 2, quantity: 11}]`)
		gw.Equal(t, response, "data", `{"placeOrder": {"productId": "2", "available": 10}}`)
		equal(t, changed, "[]")

		response, changed = order(`[{productId: 1, quantity: 3}, {productId: 2, quantity: 10}]`)
		gw.Equal(t, response, "data", `{"placeOrder": {"shortfall": "4.50"}}`)
		equal(t, changed, "[]")

		response, changed = order(`[{productId: 1}, {productId: 1}]`)
		gw.Equal(t, response, "data.placeOrder.confirmation", `{"total": "25.00", "order": {"lines": [{"quantity": 2, "product": {"stock": 1}}]}}`)
		equal(t, changed, "[Account UPDATED Account UPDATED Customer UPDATED Customer UPDATED Order CREATED Product UPDATED Transfer CREATED]")

		response, changed = withCascade(t, g, `mutation { archiveOrders(daysOld: 0) }`)
		gw.Equal(t, response, "data", `{"archiveOrders": 1}`)
		equal(t, changed, "[Order DELETED]")
	})

	t.Run("declared rules refuse bad input", func(t *testing.T) {
		gw.Equal(t, g.Do(t, `mutation { sendMoney(from: `+current+`, to: `+current+`, amount: -5) { toBalance } }`),
			"errors.0.extensions.errors.#.{field,code}", `[{"field": "to", "code": "nefield"}, {"field": "amount", "code": "gt"}]`)
		for lines, want := range map[string]string{
			`[]`: `[{"field": "lines", "code": "min"}]`,
			`[{productId: 1, quantity: 2}, {productId: 1, quantity: -1}]`: `[{"field": "lines.1.quantity", "code": "min"}]`,
		} {
			gw.Equal(t, g.Do(t, `mutation { placeOrder(accountId: `+current+`, lines: `+lines+`) { ... on MutationError { errors { field code } } } }`),
				"data.placeOrder.errors", want)
		}
	})

	t.Run("accounts open in bulk", func(t *testing.T) {
		response, changed := withCascade(t, g, `mutation { openAccounts(accounts: [{ownerId: `+saver+`, name: "A"}, {ownerId: `+saver+`, name: "B"}]) {
			... on OpenAccountsSuccess { message entity { items } } } }`)
		gw.Equal(t, response, "data.openAccounts.[message,entity.items.#]", `["2 opened", 2]`)
		equal(t, changed, "[Account CREATED Account CREATED Customer UPDATED]")
	})

	t.Run("failed logins are counted even though they return errors", func(t *testing.T) {
		login := func(password string) gjson.Result {
			return g.Do(t, `mutation { login(email: "Saver@example.com", password: "`+password+`") { ... on LoginSuccess { customer { name } } ... on LoginError { code } } }`)
		}
		gw.Data(t, login("open sesame"), `{"login": {"customer": {"name": "Saver"}}}`)
		for range 5 {
			gw.Data(t, login("guess"), `{"login": {"code": "WRONG_CREDENTIALS"}}`)
		}
		gw.Data(t, login("open sesame"), `{"login": {"code": "LOCKED"}}`)
	})

	t.Run("search results are paginated", func(t *testing.T) {
		gw.Data(t, g.Do(t, `{ a: searchProducts(text: "COIN", limit: 1) { items { name } totalCount hasMore } b: searchProducts(text: "coin", offset: 1) { items { name } hasMore } }`),
			`{"a": {"items": [{"name": "Coin purse"}], "totalCount": 2, "hasMore": true}, "b": {"items": [{"name": "Coin tray"}], "hasMore": false}}`)
	})

	t.Run("concurrent transfers conserve money and match their responses", func(t *testing.T) {
		accounts := []string{current, savings, till}
		var acknowledged atomic.Int64
		var clients sync.WaitGroup
		for seed := range uint64(4) {
			clients.Go(func() {
				r := rand.New(rand.NewPCG(seed, 0))
				for range 20 {
					pair := r.Perm(3)
					response := g.Do(t, fmt.Sprintf(`mutation { sendMoney(from: %s, to: %s, amount: %d, memo: "load") { transfer { id } } }`, accounts[pair[0]], accounts[pair[1]], 1+r.IntN(400)))
					if response.Get("data.sendMoney.transfer.id").Exists() {
						acknowledged.Add(1)
					} else {
						gw.Error(t, response, "VALIDATION_ERROR", "Insufficient funds")
					}
				}
			})
		}
		clients.Wait()
		equal(t, g.Value(t, `SELECT sum(balance) FROM tb_account`), "1000.00")
		equal(t, g.Value(t, `SELECT nullif(count(*), 0) FROM tb_transfer WHERE memo = 'load'`), fmt.Sprint(acknowledged.Load()))
	})
}
