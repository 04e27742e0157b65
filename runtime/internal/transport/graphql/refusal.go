package graphql

import (
	"cmp"
	"math"
	"net/http"
	"strconv"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// refuse returns a refusal with the code BAD_REQUEST.
func refuse(status int, format string, args ...any) *request.Refusal {
	return &request.Refusal{Status: status, Err: request.Errorf(request.CodeBadRequest, format, args...)}
}

// setRefusalHeaders sets the headers that go with a refusal's status.
func setRefusalHeaders(h http.Header, r *request.Refusal) {
	h.Set("Cache-Control", "no-store") // otherwise a proxy could cache the PersistedQueryNotFound of a GET
	if r.Allow != "" {
		h.Set("Allow", r.Allow)
	}
	if r.Status == http.StatusUnauthorized {
		h.Set("WWW-Authenticate", cmp.Or(r.Challenge, "Bearer"))
	}
	SetRetryAfter(h, r)
}

// SetRetryAfter sets the header Retry-After if the refusal has a time to wait.
func SetRetryAfter(h http.Header, r *request.Refusal) {
	if r.RetryAfter > 0 {
		h.Set("Retry-After", strconv.Itoa(int(math.Ceil(r.RetryAfter.Seconds()))))
	}
}
