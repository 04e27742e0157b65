package graphqlhttp

import (
	"cmp"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
)

// Refusal is an answer that has a status of its own.
type Refusal struct {
	Status     int
	Allow      string        // for status 405
	Challenge  string        // for status 401; the default is Bearer
	RetryAfter time.Duration // for 429 and 503
	Err        *gqlerr.Error
}

// Refuse returns a refusal with a status and the code of its error.
func Refuse(status int, code, message string) *Refusal {
	return &Refusal{Status: status, Err: gqlerr.New(code, "%s", message)}
}

// Malformed refuses what cannot be served as it was sent.
func Malformed(format string, args ...any) *Refusal {
	return refuse(http.StatusBadRequest, format, args...)
}

func refuse(status int, format string, args ...any) *Refusal {
	return &Refusal{Status: status, Err: gqlerr.New(gqlerr.BadRequest, format, args...)}
}

// TooLarge refuses a request of more than limit bytes.
func TooLarge(status, limit int) *Refusal {
	return &Refusal{Status: status, Err: gqlerr.New(gqlerr.LimitExceeded, "the request is larger than %d bytes", limit)}
}

// NotAllowed refuses the request's method.
func NotAllowed(allow, message string) *Refusal {
	r := refuse(http.StatusMethodNotAllowed, "%s", message)
	r.Allow = allow
	return r
}

// Overloaded refuses an operation that got no connection.
func Overloaded() *Refusal {
	return &Refusal{Status: http.StatusServiceUnavailable, RetryAfter: time.Second,
		Err: gqlerr.New(gqlerr.Overloaded, "the server is too busy, and has done nothing; try again")}
}

func (r *Refusal) describe(h http.Header) {
	h.Set("Cache-Control", "no-store") // or a cache could keep a GET's PersistedQueryNotFound
	if r.Allow != "" {
		h.Set("Allow", r.Allow)
	}
	if r.Status == http.StatusUnauthorized {
		h.Set("WWW-Authenticate", cmp.Or(r.Challenge, "Bearer"))
	}
	r.SetRetryAfter(h)
}

// SetRetryAfter sets that header, if there is a time to wait.
func (r *Refusal) SetRetryAfter(h http.Header) {
	if r.RetryAfter > 0 {
		h.Set("Retry-After", strconv.Itoa(int(math.Ceil(r.RetryAfter.Seconds()))))
	}
}
