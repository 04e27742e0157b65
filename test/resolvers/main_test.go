// Package resolvers_test checks Go resolvers that a project declares, and how they join its compiled types.
package resolvers_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	graphql "github.com/graph-gophers/graphql-go"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

// A shop serves the project in testdata, and has the code of its resolvers.
type shop struct {
	*gw.Gateway
	version atomic.Int64 // is part of each greeting, and the database knows nothing of it

	mu    sync.Mutex
	calls []string // of shout, each with its rows
}

var (
	compileOnce sync.Once
	compiled    *compiler.Result
	capture     string
)

// newShop makes the test parallel, and gives it a database of its own.
func newShop(t *testing.T) *shop {
	t.Helper()
	t.Parallel()
	base := []string{sql.MutationResponse(), sql.Idempotency(), gw.ReadFile(t, "testdata/db.sql")}
	compileOnce.Do(func() {
		pool, file := pgtest.Open(t, pgtest.Copy(t, base)), filepath.Join("testdata", "fraiseql.toml")
		capture, _, _ = compiler.CaptureSQL(t.Context(), pool, file)
		gw.Capture(t, pool, file)
		compiled = gw.Compile(t, pool, file)
	})
	if compiled == nil {
		t.Fatal("the project does not compile")
	}
	s := &shop{}
	s.Gateway = (&gw.Gateway{Pool: pgtest.Open(t, pgtest.Copy(t, append(base, capture))), Result: compiled}).With(t, s.options())
	s.LogOnFailure(t)
	return s
}

// options identify callers by headers. The header ID changes nothing that the database can see.
func (s *shop) options() runtime.Options {
	return runtime.Options{
		Caller: func(r *http.Request, c *runtime.Caller) error {
			c.ID, c.Role = r.Header.Get("ID"), cmp.Or(r.Header.Get("Role"), "shelf_reader")
			c.Claims = map[string]any{"sub": cmp.Or(r.Header.Get("User"), "bob")}
			return nil
		},
		Resolvers: runtime.Resolvers{Root: &root{}, Fields: []runtime.FieldResolver{
			runtime.ResolveField("Book.shout", s.shout),
			runtime.ResolveField("Book.byline", each(func(b credited) string { return b.Title + " by " + b.Author.Name })),
			runtime.ResolveField("Book.tax", each(func(b priced) int32 { return b.Price / 10 })),
			runtime.ResolveField("Book.margin", each(func(b priced) int32 { return b.Price / 2 })),
			runtime.ResolveField("Book.sequel", each(func(b byID) *runtime.Ref { return new(runtime.Ref(strconv.Itoa(b.ID + 1))) })),
			runtime.ResolveField("Book.offer", each(func(b byID) *offer { return &offer{strconv.Itoa(b.ID)} })),
			runtime.ResolveField("Book.act", func(ctx context.Context, books []byID, args how) ([]*string, error) {
				texts, err := act(ctx, books, args)
				values := make([]*string, len(texts))
				for i := range texts {
					values[i] = &texts[i]
				}
				return values, err
			}),
			runtime.ResolveField("Book.must", act),
			runtime.ResolveField("Author.greeting", s.greet),
			runtime.ResolveField("Cover.css", each(func(c struct{ Color string }) string { return "color: " + c.Color })),
		}},
	}
}

func (s *shop) as(t *testing.T, query string, headers ...string) gjson.Result {
	t.Helper()
	return s.Send(t, gw.Body(query), headers...).Result
}

// expectCalls checks the calls of shout since it was last used.
func (s *shop) expectCalls(t *testing.T, want ...string) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if fmt.Sprintf("%q", s.calls) != fmt.Sprintf("%q", want) {
		t.Errorf("the calls were %q, want %q", s.calls, want)
	}
	s.calls = nil
}

// These are the rows of Book's resolvers.
type (
	byID struct {
		ID int `json:",string"`
	}
	titled   struct{ Title string }
	priced   struct{ Price int32 }
	credited struct {
		titled
		Author struct{ Name string }
	}
)

func each[Row, Value any](value func(Row) Value) func(context.Context, []Row, struct{}) ([]Value, error) {
	return func(_ context.Context, rows []Row, _ struct{}) (values []Value, _ error) {
		for _, row := range rows {
			values = append(values, value(row))
		}
		return values, nil
	}
}

func (s *shop) shout(_ context.Context, books []titled, args struct{ Times int32 }) (values []string, _ error) {
	var titles []string
	for _, b := range books {
		titles = append(titles, b.Title)
		values = append(values, strings.ToUpper(b.Title)+strings.Repeat("!", int(args.Times)))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls = append(s.calls, strings.Join(titles, " "))
	return values, nil
}

func (s *shop) greet(ctx context.Context, authors []struct{ Name string }, _ struct{}) (values []string, _ error) {
	for _, a := range authors {
		values = append(values, fmt.Sprintf("%s greets %s %d", a.Name, runtime.CallerOf(ctx).ID, s.version.Load()))
	}
	return values, nil
}

type how struct{ How string }

// act fails in the way that its argument names. Any other argument is SQL, whose result is the value of every row.
func act(ctx context.Context, books []byID, args how) ([]string, error) {
	values, errs := make([]string, len(books)), make(runtime.RowErrors, len(books))
	switch args.How {
	case "fail":
		return nil, errors.New("no luck")
	case "panic":
		panic("a secret")
	case "short":
		return values[1:], nil
	case "second":
		for i, b := range books {
			values[i] = "fine"
			if b.ID == 2 {
				errs[i] = &runtime.Error{Code: "CONFLICT", Message: "not this one"}
			}
		}
		return values, errs
	}
	tx, err := runtime.Tx(ctx)
	for i := 0; err == nil && i < len(values); i++ {
		err = tx.QueryRow(ctx, args.How).Scan(&values[i])
	}
	return values, err
}

type root struct{}

type ids struct{ IDs []graphql.ID }

func (*root) Pick(args ids) (refs []runtime.Ref) {
	for _, id := range args.IDs {
		refs = append(refs, runtime.Ref(id))
	}
	return refs
}

func (r *root) Maybe(args ids) (refs []*runtime.Ref) {
	for _, ref := range r.Pick(args) {
		refs = append(refs, &ref)
	}
	return refs
}

func (*root) Hits() []hit { return []hit{"Book", "Ledger", "Offer"} }

func (*root) Offer(args struct{ ID graphql.ID }) *offer { return &offer{string(args.ID)} }

func (*root) Report(args struct{ After runtime.Scalar[time.Time] }) *report {
	return &report{args.After.Value.AddDate(0, 1, 0)}
}

func (*root) Add(ctx context.Context, args struct {
	ID    int32
	Title string
}) (ref runtime.Ref, _ error) {
	tx, err := runtime.Tx(ctx)
	if err == nil {
		err = tx.QueryRow(ctx, `INSERT INTO book VALUES ($1, 1, $2) RETURNING id::text`, args.ID, args.Title).Scan(&ref)
	}
	return ref, err
}

type hit string

func (h hit) ToBook() (*runtime.Ref, bool)   { return new(runtime.Ref("2")), h == "Book" }
func (h hit) ToLedger() (*runtime.Ref, bool) { return new(runtime.Ref("1")), h == "Ledger" }
func (h hit) ToOffer() (*offer, bool)        { return &offer{"1"}, h == "Offer" }

type offer struct{ book string }

func (o *offer) Book() runtime.Ref    { return runtime.Ref(o.book) }
func (*offer) Cost() int32            { return 7 }
func (*offer) Note() (*string, error) { return nil, errors.New("no note") }

type report struct{ until time.Time }

func (r *report) Until() runtime.Scalar[time.Time] { return runtime.Scalar[time.Time]{Value: r.until} }
