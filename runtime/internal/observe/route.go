package observe

import (
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
)

// The transports that translate their requests.
const (
	REST = "rest"
	GRPC = "grpc"
)

// Routed names the span that Receive gave after a route, since a path can hold an id, or anything that a client likes.
func Routed(span trace.Span, method, route string) {
	if span == nil {
		return
	}
	span.SetName(method + " " + route)
	if method != "HTTP" {
		span.SetAttributes(attribute.String("http.request.method", method), attribute.String("http.route", route))
	}
}
