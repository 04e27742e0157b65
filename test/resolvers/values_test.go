package resolvers_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/decl"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// with serves more resolvers than the project has.
func (s *shop) with(t *testing.T, sdl string, root any, fields ...runtime.FieldResolver) *gw.Gateway {
	t.Helper()
	opts := s.options()
	opts.Resolvers = runtime.Resolvers{SDL: sdl, Root: root, Fields: fields, AllowMissing: true}
	return s.With(t, opts)
}

type numbers struct {
	Big     runtime.Scalar[int64]
	Digits  runtime.Scalar[string]
	Amounts []runtime.Scalar[decl.Decimal]
	Raw     runtime.Scalar[json.RawMessage]
	Any     runtime.Scalar[any]
	Own     own
}

func (n numbers) String() string {
	return fmt.Sprintf("%d %s %v %s %v %s", n.Big.Value, n.Digits.Value, n.Amounts, n.Raw.Value, n.Any.Value, n.Own)
}

// An own is a scalar that is written for graph-gophers. It holds the Go syntax of its input.
type own string

func (own) ImplementsGraphQLType(string) bool { return true }

func (o *own) UnmarshalGraphQL(input any) error {
	*o = own(fmt.Sprintf("%#v", input))
	return nil
}

type values struct{}

func (values) Show(args struct{ In numbers }) string { return args.In.String() }

type (
	anyJSON = runtime.Scalar[json.RawMessage]
	echoed  struct{ V anyJSON }
)

func (values) Big(args echoed) *anyJSON     { return &args.V }
func (values) Amount(args echoed) *anyJSON  { return &args.V }
func (values) At(args echoed) *anyJSON      { return &args.V }
func (values) Day(args echoed) *anyJSON     { return &args.V }
func (values) Key(args echoed) *anyJSON     { return &args.V }
func (values) Small(args echoed) *anyJSON   { return &args.V }
func (values) Wrong(struct{ N int }) string { return "" }

const (
	numberFields = `big: BigInt!, digits: BigInt!, amounts: [Decimal!]!, raw: JSON!, any: JSON!, own: Own!`
	valuesSDL    = `scalar Own  input Numbers {` + numberFields + `}
		extend type Query {
			show(in: Numbers!): String!  wrong(n: Int!): String!
			big(v: JSON!): BigInt  amount(v: JSON!): Decimal  at(v: JSON!): DateTime  day(v: JSON!): Date  key(v: JSON!): UUID  small(v: JSON!): Int
		}
		extend type Book { show(` + numberFields + `): String! @needs(fields: "id") }`
)

func TestScalarsKeepTheirDigitsAndAreChecked(t *testing.T) {
	g := newShop(t).with(t, valuesSDL, &values{}, runtime.ResolveField("Book.show", func(_ context.Context, _ []byID, n numbers) ([]string, error) {
		return []string{n.String()}, nil
	}))

	const args = `big: "9223372036854775807", digits: 9007199254740993, amounts: ["19.90", 0.12345678901234567890123], raw: [1.50, 9007199254740993],
		any: 9007199254740993, own: [1.50, 9007199254740993]`
	const variables = `{"in": {"big": 9223372036854775807, "digits": "9007199254740993", "amounts": [19.90, "0.12345678901234567890123"],
		"raw": [1.50, 9007199254740993], "any": 9007199254740993, "own": [1.50, 9007199254740993]}}`
	const want = `"9223372036854775807 9007199254740993 [{19.90} {0.12345678901234567890123}] [1.50,9007199254740993] 9007199254740993 ` +
		`[]interface {}{1.5, \"9007199254740993\"}"`
	gw.Data(t, g.Do(t, `{ show(in: {`+args+`}) book(id: 1) { show(`+args+`) } }`), `{"show": `+want+`, "book": {"show": `+want+`}}`)
	gw.Data(t, g.Do(t, `query($in: Numbers!) { show(in: $in) }`, variables), `{"show": `+want+`}`)

	gw.Data(t, g.Do(t, `{ big(v: 9007199254740993) amount(v: 19.90) at(v: "2025-01-15T10:30:00+02:00") day(v: "2025-01-15") small(v: 1) }`),
		`{"big": "9007199254740993", "amount": "19.90", "at": "2025-01-15T08:30:00+00:00", "day": "2025-01-15", "small": 1}`)
	for _, field := range []string{`big(v: 1.5)`, `big(v: 9223372036854775808)`, `amount(v: "x")`, `at(v: "yesterday")`, `day(v: "2025-02-30")`, `key(v: "x")`, `small(v: "1")`} {
		gw.Error(t, g.Do(t, `{`+field+`}`), "INVALID_DATA", "its resolver returned a value that does not fit")
	}

	gw.Error(t, g.Do(t, `{ wrong(n: 1) }`), "INTERNAL_ERROR", "internal")
	gw.Contains(t, g.Log(), "use int32 for Int")
}

func TestAnEmptyRowErrorsFailsNoRow(t *testing.T) {
	g := newShop(t).with(t, "", nil, runtime.ResolveField("Book.must", func(_ context.Context, _ []byID, args how) ([]string, error) {
		var errs runtime.RowErrors
		if args.How == "joined" {
			return []string{"fine"}, errors.Join(errors.New("no luck"), errs)
		}
		return []string{"fine"}, errs
	}))
	gw.Data(t, g.Do(t, `{ book(id: 1) { must(how: "") } }`), `{"book": {"must": "fine"}}`)
	gw.Error(t, g.Do(t, `{ book(id: 1) { must(how: "joined") } }`), "FAILED", "no luck")
}

type careless struct{}

func (careless) Leak(ctx context.Context) (*string, error) {
	tx, err := runtime.Tx(ctx)
	if err == nil {
		_, err = tx.Query(ctx, "SELECT 1") //nolint:sqlclosecheck // the mistake that is tested
	}
	return new("done"), err
}

func (careless) Add(ctx context.Context, args struct {
	ID    int32
	Title string
}) (runtime.Ref, error) {
	_, err := new(root).Add(ctx, args)
	return "3", err // only ann can read it
}

func TestMistakesInResolversAreLoggedAndBlamedOnTheirOwnField(t *testing.T) {
	s := newShop(t)
	for _, sql := range []string{"SELECT 1 WHERE false", "SELECT NULL::text", "SELECT 'a', 'b'", "SELECT $1::text"} {
		gw.Error(t, s.as(t, `{ book(id: 1) { act(how: "`+sql+`") } }`), "INTERNAL_ERROR", "internal")
	}
	gw.Contains(t, s.Log(), "no rows in result set")

	g := s.with(t, "extend type Query { leak: String }", &careless{})
	gw.Equal(t, g.Do(t, `{ leak }`), outcome, `[{"leak": null}, [[["leak"], "INTERNAL_ERROR"]]]`)
	gw.Contains(t, g.Log(), "defer rows.Close()")

	gw.Error(t, g.Do(t, `mutation { add(id: 9, title: "Lost") { id } }`), "NOT_FOUND", "add is Book!")
	s.ExpectValue(t, `SELECT count(*) FROM book WHERE id = 9`, "0")
}

func TestChangedClaimsOfTheCurrentCallerTakeEffect(t *testing.T) {
	s := newShop(t)
	var g *gw.Gateway
	g = s.with(t, `extend type Book { seenBy(sub: String!, inTx: Boolean!): String! @needs(fields: "id") }`, nil,
		runtime.ResolveField("Book.seenBy", func(ctx context.Context, _ []byID, args struct {
			Sub  string
			InTx bool
		}) (_ []string, err error) {
			c := runtime.CallerOf(ctx)
			c.Claims = map[string]any{"other": true}
			if args.Sub != "" {
				c.Claims["sub"] = args.Sub
			}
			req := runtime.Request{Query: `{ book(id: 3) { title } }`, Caller: &c}
			if args.InTx {
				req.Tx, err = runtime.Tx(ctx)
			}
			return []string{string(g.Handler.Execute(ctx, req).Data)}, err
		}))
	for _, inTx := range []bool{false, true} {
		for _, c := range []struct{ from, to, want string }{{"ann", "bob", "null"}, {"ann", "", "null"}, {"bob", "ann", "Diary"}} {
			query := fmt.Sprintf(`{ book(id: 1) { seenBy(sub: %q, inTx: %t) } }`, c.to, inTx)
			gw.Contains(t, query+g.Send(t, gw.Body(query), "User", c.from).Get("data.book.seenBy").Str, c.want)
		}
	}
}

func TestAReplayedCascadeTellsCachesToFetchAgain(t *testing.T) {
	s := newShop(t)
	for _, isReplay := range []bool{false, true} {
		reply := s.Send(t, gw.CascadeBody(`mutation { rename(id: 1, title: "Tombs") { __typename } }`), "Idempotency-Key", "k")
		hints := reply.Get("extensions.cascade.invalidations").Raw
		if strings.Contains(hints, `{"strategy":"INVALIDATE","scope":"ALL"}`) != isReplay {
			t.Errorf("with isReplay = %t, the hints are %s", isReplay, hints)
		}
	}
}
