package graphql

import (
	"fmt"
	"net/http"
	"regexp"

	"github.com/rs/cors"

	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
)

var originPattern = regexp.MustCompile(`^(\*|[A-Za-z][A-Za-z0-9+.-]*://(\*\.)?[^/?#@*\s]+)$`)

// CORS returns a handler that lets pages from these origins call next, with GET, POST and the given methods. The pages
// may send an Authorization header, but not cookies.
func CORS(origins []string, next http.Handler, methods ...string) (http.Handler, error) {
	if len(origins) == 0 {
		return next, nil // package cors would allow every origin
	}
	for _, o := range origins {
		if !originPattern.MatchString(o) {
			return nil, fmt.Errorf(`%q is not an origin; write it as "https://app.example.com", "https://*.example.com" or "*"`, o)
		}
	}
	return cors.New(cors.Options{
		AllowedOrigins: origins,
		AllowedMethods: append([]string{http.MethodGet, http.MethodPost}, methods...),
		AllowedHeaders: []string{"Accept", "Authorization", "Content-Type", IdempotencyKeyHeader, ReadAfterHeader, observe.RequestIDHeader,
			"Traceparent", "Tracestate", "Baggage", "Apollo-Require-Preflight", "Apollographql-Client-Name", "Apollographql-Client-Version"},
		ExposedHeaders: []string{ReadAfterHeader, observe.RequestIDHeader, "Retry-After", "WWW-Authenticate", "Location"},
		MaxAge:         600,
	}).Handler(next), nil
}
