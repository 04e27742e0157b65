package bank_test

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// patience bounds each wait. It is there to end a test that hangs.
const patience = 2 * time.Minute

// As in testdata/faults.sql. The money includes that of the bank's own accounts.
const accountCount, allCents = 12, 7000_00

// A form is a way to ask for transfers. Each takes a path of its own to the database.
type form struct {
	field, selection string
	responds         bool // with a mutation_response
	transfers        int
	directive        string
}

const orError = ` ... on MutationError { code message } }`

var forms = []form{
	{"sendMoney", `{ id: transferId }`, false, 1, ""},
	{"sendMoney", `{ entity: transfer { id } }`, false, 1, ""},
	{"pay", `{ ... on PaySuccess { id: entityId }` + orError, true, 1, ""},
	{"pay", `{ ... on PaySuccess { entity { id } }` + orError, true, 1, ""},
	{"payAndTell", `{ ... on PayAndTellSuccess { entity { id } }` + orError, true, 1, ""},
	{"payQuietly", ``, false, 1, ""},
	{"pay", `{ ... on PaySuccess { id: entityId }` + orError, true, 2, ""},
	{"pay", `{ ... on PaySuccess { id: entityId }` + orError, true, 2, "@transaction"},
}

// The ends of a memo that have testdata/faults.sql refuse a transfer after it has written.
var dooms = []string{"by an exception", "by a deferred trigger", "by a status"}

type transfer struct {
	from, to, memo, doom string
	cents                int
}

// An order is a request, and what its client was told each time that it sent it.
type order struct {
	form
	transfers []transfer
	key       string // without one it is sent once
	dropsKey  bool   // a mistake: the client retries, but does not send the key
	hedges    bool   // the first attempt goes to both gateways at once
	gateway   int    // of the first attempt; the others take turns

	attempts []attempt
}

// newOrder draws an order. Its number makes its memos and its key unique.
func newOrder(r *rand.Rand, number int, f form, keyed, mayBeRefused bool) *order {
	o := &order{form: f, gateway: r.IntN(2)}
	if keyed {
		o.key = fmt.Sprint("key-", number)
	}
	for i := range f.transfers {
		pair := r.Perm(accountCount)
		tr := transfer{from: account(pair[0]), to: account(pair[1]), cents: 1 + r.IntN(100)}
		if mayBeRefused {
			tr.cents = 1 + r.IntN(50_00)
			if fate := r.IntN(15); fate < 2 || fate == 2 && f.responds {
				tr.doom = dooms[fate]
			} else if fate == 3 {
				tr.cents += allCents
			}
		}
		tr.memo = fmt.Sprintf("<%d.%d>%s", number, i, tr.doom)
		o.transfers = append(o.transfers, tr)
	}
	return o
}

func account(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", 1000+n) }

func (o *order) body() string {
	var parameters, fields, variables []string
	for i, tr := range o.transfers {
		parameters = append(parameters, fmt.Sprintf("$from%[1]d: ID!, $to%[1]d: ID!, $amount%[1]d: Decimal!, $memo%[1]d: String!", i))
		fields = append(fields, fmt.Sprintf("t%[1]d: %[2]s(from: $from%[1]d, to: $to%[1]d, amount: $amount%[1]d, memo: $memo%[1]d) %[3]s", i, o.field, o.selection))
		variables = append(variables, fmt.Sprintf(`"from%[1]d": %[2]q, "to%[1]d": %[3]q, "amount%[1]d": "%[4]d.%02[5]d", "memo%[1]d": %[6]q`,
			i, tr.from, tr.to, tr.cents/100, tr.cents%100, tr.memo))
	}
	return gw.Body(fmt.Sprintf("mutation(%s) %s { %s }", strings.Join(parameters, ", "), o.directive, strings.Join(fields, " ")), "{"+strings.Join(variables, ", ")+"}")
}

// A verdict is what a client learns of a transfer from one attempt.
type verdict string

const (
	acknowledged verdict = "acknowledged"
	refused      verdict = "refused"
	failed       verdict = "INTERNAL_ERROR"  // this attempt had no effect, and another may
	unknown      verdict = "OUTCOME_UNKNOWN" // it may have had one
	unanswered   verdict = "unanswered"      // as may this
	senseless    verdict = "senseless"
)

type answer struct {
	verdict
	detail string // the id of the transfer, where the form has it, or why there is none
}

func (a answer) final() bool { return a.verdict == acknowledged || a.verdict == refused }

type attempt struct {
	gateway string
	sent    time.Time
	answers []answer // for each transfer
}

func (a attempt) String() string {
	return fmt.Sprint(a.gateway, " at ", a.sent.Format(time.StampMicro), ": ", a.answers)
}

func (a attempt) final() bool {
	return !slices.ContainsFunc(a.answers, func(a answer) bool { return !a.final() })
}

// place sends the order until its answer is final, as docs/guides/mutations.md tells clients to. Ending first hangs up on the
// first attempt. after, which may be nil, is called once that attempt is over.
func (c *cluster) place(ctx, first context.Context, o *order, after func()) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	o.attempts = make([]attempt, 1, 2)
	var twin sync.WaitGroup
	if o.hedges {
		o.attempts = o.attempts[:2]
		twin.Go(func() { o.attempts[1] = o.send(ctx, c.gateways[1-o.gateway]) })
	}
	o.attempts[0] = o.send(first, c.gateways[o.gateway])
	twin.Wait()
	if after != nil {
		after()
	}
	for n := 1; o.key != "" && !slices.ContainsFunc(o.attempts, attempt.final) && ctx.Err() == nil; n++ {
		time.Sleep(time.Millisecond << min(n, 6))
		o.attempts = append(o.attempts, o.send(ctx, c.gateways[(o.gateway+n)%2]))
	}
}

func (o *order) send(ctx context.Context, g *gateway) attempt {
	a := attempt{gateway: g.name, sent: time.Now().Truncate(time.Microsecond)}
	key := o.key
	if o.dropsKey {
		key = ""
	}
	response, err := g.post(ctx, o.body(), key)
	for i := range o.transfers {
		if err != nil {
			a.answers = append(a.answers, answer{unanswered, err.Error()})
		} else {
			a.answers = append(a.answers, read(response, i))
		}
	}
	return a
}

// read returns what a response says of the transfer at i.
func read(response gjson.Result, i int) answer {
	field := response.Get(fmt.Sprint("data.t", i))
	problem := response.Get(fmt.Sprintf(`errors.#(path.0=="t%d")`, i))
	code, message := cmp.Or(field.Get("code").Str, problem.Get("extensions.code").Str), cmp.Or(field.Get("message").Str, problem.Get("message").Str)
	switch id := cmp.Or(field.Get("id").Str, field.Get("entity.id").Str); {
	case code == "" && !problem.Exists() && (id != "" || field.Type == gjson.True):
		return answer{acknowledged, id}
	case field.IsObject() && strings.HasPrefix(message, "the mutation has taken effect"): // a fault struck the read after a pipelined commit
		return answer{acknowledged, ""}
	case strings.HasPrefix(message, "Refused: ") || message == "Insufficient funds":
		return answer{refused, message}
	case code == "ROLLED_BACK" && i < 2 && response.Get(fmt.Sprintf("data.t%d.code", 1-i)).Str != code:
		if cause := read(response, 1-i); cause.verdict == refused || cause.verdict == failed {
			return cause
		}
	case code == string(failed) || code == string(unknown):
		return answer{verdict(code), message}
	}
	return answer{senseless, response.Raw}
}

var httpClient = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 16}, Timeout: patience}

func (g *gateway) post(ctx context.Context, body, key string) (gjson.Result, error) {
	url := g.url.Load()
	if url == nil {
		return gjson.Result{}, fmt.Errorf("%s is down", g.name)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, *url, strings.NewReader(body))
	if err != nil {
		return gjson.Result{}, err
	}
	request.GetBody = nil // or net/http would itself repeat a request that has a key
	request.Header.Set("Content-Type", "application/json")
	if key != "" {
		request.Header.Set("Idempotency-Key", key)
	}
	response, err := httpClient.Do(request)
	if err != nil {
		return gjson.Result{}, err
	}
	defer response.Body.Close()
	if response.Header.Get("Fraiseql-Read-After") != "" {
		g.positions.Add(1)
	}
	text, err := io.ReadAll(response.Body)
	return gjson.ParseBytes(text), err
}
