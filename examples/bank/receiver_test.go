package bank_test

import (
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/tidwall/gjson"
)

const hookSecret = "whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"

// An arrival is one attempt to deliver an event of testdata/fraiseql.toml.
type arrival struct {
	id       string // of the event
	subject  string // the id of its transfer or account
	version  int    // of the account, or 0 for a transfer
	balance  string
	accepted bool // the receiver took the event, whether or not it then said so
}

// A reaction is what the receiver does with an attempt.
type reaction struct {
	name    string
	accepts bool
	reply   func(http.ResponseWriter)
}

func unavailable(w http.ResponseWriter) { w.WriteHeader(http.StatusServiceUnavailable) }
func disconnect(http.ResponseWriter)    { panic(http.ErrAbortHandler) }

var (
	accept = reaction{"accepted", true, func(http.ResponseWriter) {}}
	// Each of these is drawn for one attempt in a hundred.
	mishaps = []reaction{
		{"refused with an error", false, unavailable},
		{"refused by disconnecting", false, disconnect},
		{"accepted, but answered with an error", true, unavailable},
		{"accepted, but not answered", true, disconnect},
		{"accepted, and answered late", true, func(http.ResponseWriter) { time.Sleep(300 * time.Millisecond) }},
	}
)

// A receiver is a webhook that fails at random, and keeps every attempt.
type receiver struct {
	url string

	mu        sync.Mutex
	random    *rand.Rand
	arrivals  []arrival
	reactions map[string]int
}

func newReceiver(t *testing.T) *receiver {
	t.Helper()
	verifier, err := standardwebhooks.NewWebhook(hookSecret)
	check(t, err)
	r := &receiver{random: rand.New(rand.NewPCG(*seed, 1<<32)), reactions: map[string]int{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, err := io.ReadAll(req.Body)
		if err != nil {
			return // the gateway has been killed
		}
		if err := verifier.Verify(body, req.Header); err != nil {
			t.Errorf("%v: %s", err, body)
		}
		data := gjson.GetBytes(body, "data")
		r.receive(arrival{
			id:      req.Header.Get(standardwebhooks.HeaderWebhookID),
			subject: data.Get("id").Str,
			version: int(data.Get("version").Int()),
			balance: data.Get("balance").Str,
		}).reply(w)
	}))
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

func (r *receiver) receive(a arrival) reaction {
	r.mu.Lock()
	defer r.mu.Unlock()
	chosen, draw := accept, r.random.IntN(100)
	if draw < len(mishaps) {
		chosen = mishaps[draw]
	}
	a.accepted = chosen.accepts
	r.arrivals = append(r.arrivals, a)
	r.reactions[chosen.name]++
	return chosen
}

// received returns the attempts so far, in the order of their arrival, and a table of what became of them.
func (r *receiver) received() (arrivals []arrival, reactions string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.arrivals), table(r.reactions)
}
