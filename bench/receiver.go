package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/tidwall/gjson"
)

const (
	hookSecret     = "whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
	arrivalTimeout = 30 * time.Second
)

// A receiver is the webhook of a [delivery]. It checks each event's signature, and that it is the next one of its user.
type receiver struct {
	verifier *standardwebhooks.Webhook
	arrivals chan arrival

	mu     sync.Mutex
	counts map[string]int64 // the last postCount of each user
}

// newReceiver returns a receiver that has room for a backlog, so that it never makes the server wait.
func newReceiver(backlog int) *receiver {
	verifier, _ := standardwebhooks.NewWebhook(hookSecret) // the secret is valid
	return &receiver{verifier: verifier, arrivals: make(chan arrival, 2*backlog), counts: map[string]int64{}}
}

func (r *receiver) ServeHTTP(_ http.ResponseWriter, req *http.Request) {
	body, err := io.ReadAll(req.Body)
	if err == nil {
		err = r.verifier.Verify(body, req.Header)
	}
	user, count := gjson.GetBytes(body, "data.id").Str, gjson.GetBytes(body, "data.postCount").Int()

	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil && count != r.counts[user]+1 {
		err = fmt.Errorf("after postCount %d the receiver got %s", r.counts[user], body)
	}
	r.counts[user] = count
	r.arrivals <- arrival{at: time.Now(), err: err}
}

// next waits for an event, and returns when it arrived. It fails if the event was wrong.
func (r *receiver) next(ctx context.Context) (time.Time, error) {
	select {
	case a := <-r.arrivals:
		return a.at, a.err
	case <-ctx.Done():
		return time.Time{}, ctx.Err()
	case <-time.After(arrivalTimeout):
		return time.Time{}, fmt.Errorf("no event has arrived for %s", arrivalTimeout)
	}
}
