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

// waitTimeout limits each wait, so that a test that hangs fails.
const waitTimeout = 2 * time.Minute

// These match testdata/faults.sql. allCents includes the money in the example's own accounts.
const accountCount, allCents = 12, 7000_00

// A variant is one way to request transfers. Each takes a different path through the gateway to the database.
type variant struct {
	field, selection string
	returnsStatus    bool // whether the function returns a mutation_response
	transfers        int
	directive        string
}

const orError = ` ... on MutationError { code message } }`

var variants = []variant{
	{"sendMoney", `{ id: transferId }`, false, 1, ""},
	{"sendMoney", `{ entity: transfer { id } }`, false, 1, ""},
	{"pay", `{ ... on PaySuccess { id: entityId }` + orError, true, 1, ""},
	{"pay", `{ ... on PaySuccess { entity { id } }` + orError, true, 1, ""},
	{"payAndTell", `{ ... on PayAndTellSuccess { entity { id } }` + orError, true, 1, ""},
	{"payQuietly", ``, false, 1, ""},
	{"pay", `{ ... on PaySuccess { id: entityId }` + orError, true, 2, ""},
	{"pay", `{ ... on PaySuccess { id: entityId }` + orError, true, 2, "@transaction"},
}

// refusals are the memo suffixes that make testdata/faults.sql refuse a transfer after it has written its rows.
var refusals = []string{"by an exception", "by a deferred trigger", "by a status"}

type transfer struct {
	from, to, memo, refusal string
	cents                   int
}

// An order is a request for transfers, with the response to each attempt to send it.
type order struct {
	variant
	transfers []transfer
	key       string // the idempotency key; an order without one is sent only once
	dropsKey  bool   // a mistake: the client retries, but does not send the key
	hedged    bool   // the first attempt goes to both gateways at once
	gateway   int    // the gateway of the first attempt; retries alternate between the two

	attempts []attempt
}

// newOrder returns a random order. number makes its memos and its key unique.
func newOrder(r *rand.Rand, number int, f variant, keyed, mayBeRefused bool) *order {
	o := &order{variant: f, gateway: r.IntN(2)}
	if keyed {
		o.key = fmt.Sprint("key-", number)
	}
	for i := range f.transfers {
		pair := r.Perm(accountCount)
		tr := transfer{from: account(pair[0]), to: account(pair[1]), cents: 1 + r.IntN(100)}
		if mayBeRefused {
			tr.cents = 1 + r.IntN(50_00)
			draw := r.IntN(15)
			if draw < 2 || draw == 2 && f.returnsStatus {
				tr.refusal = refusals[draw]
			} else if draw == 3 {
				tr.cents += allCents
			}
		}
		tr.memo = fmt.Sprintf("<%d.%d>%s", number, i, tr.refusal)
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

// An outcome is what a client learns about a transfer from one attempt.
type outcome string

const (
	acknowledged outcome = "acknowledged"
	refused      outcome = "refused"
	failed       outcome = "INTERNAL_ERROR"  // the attempt had no effect, and a retry may succeed
	unknown      outcome = "OUTCOME_UNKNOWN" // the attempt may have taken effect
	unanswered   outcome = "unanswered"      // no response came, so the attempt may have taken effect
	unexpected   outcome = "unexpected"
)

type answer struct {
	outcome
	detail string // the transfer's id if the variant selects it, or else the error message
}

func (a answer) final() bool { return a.outcome == acknowledged || a.outcome == refused }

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

// place sends the order until its answer is final, as docs/guides/retries.md tells clients to. Cancelling first
// aborts only the first attempt. after, if it is not nil, is called when that attempt ends.
func (c *cluster) place(ctx, first context.Context, o *order, after func()) {
	ctx, cancel := context.WithTimeout(ctx, waitTimeout)
	defer cancel()
	o.attempts = make([]attempt, 1, 2)
	var hedge sync.WaitGroup
	if o.hedged {
		o.attempts = o.attempts[:2]
		hedge.Go(func() { o.attempts[1] = o.send(ctx, c.gateways[1-o.gateway]) })
	}
	o.attempts[0] = o.send(first, c.gateways[o.gateway])
	hedge.Wait()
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
			a.answers = append(a.answers, parseAnswer(response, i))
		}
	}
	return a
}

// parseAnswer returns what a response says about transfer i.
func parseAnswer(response gjson.Result, i int) answer {
	field := response.Get(fmt.Sprint("data.t", i))
	problem := response.Get(fmt.Sprintf(`errors.#(path.0=="t%d")`, i))
	code := cmp.Or(field.Get("code").Str, problem.Get("extensions.code").Str)
	message := cmp.Or(field.Get("message").Str, problem.Get("message").Str)
	id := cmp.Or(field.Get("id").Str, field.Get("entity.id").Str)
	switch {
	case code == "" && !problem.Exists() && (id != "" || field.Type == gjson.True):
		return answer{acknowledged, id}
	case field.IsObject() && strings.HasPrefix(message, "the mutation has taken effect"): // a fault interrupted the read after a pipelined commit
		return answer{acknowledged, ""}
	case strings.HasPrefix(message, "Refused: ") || message == "Insufficient funds":
		return answer{refused, message}
	case code == "ROLLED_BACK" && i < 2 && response.Get(fmt.Sprintf("data.t%d.code", 1-i)).Str != code:
		cause := parseAnswer(response, 1-i)
		if cause.outcome == refused || cause.outcome == failed {
			return cause
		}
	case response.Get("errors.0.extensions.code").Str == "DATABASE_UNAVAILABLE" && !response.Get("data").Exists():
		return answer{failed, response.Get("errors.0.message").Str}
	case code == string(failed) || code == string(unknown):
		return answer{outcome(code), message}
	}
	return answer{unexpected, response.Raw}
}

var httpClient = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 16}, Timeout: waitTimeout}

func (g *gateway) post(ctx context.Context, body, key string) (gjson.Result, error) {
	url := g.url.Load()
	if url == nil {
		return gjson.Result{}, fmt.Errorf("%s is down", g.name)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, *url, strings.NewReader(body))
	if err != nil {
		return gjson.Result{}, err
	}
	request.GetBody = nil // otherwise net/http would retry a request that has a key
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
