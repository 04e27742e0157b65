package graphql

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// EventStream is the media type of server-sent events.
const EventStream = "text/event-stream"

// CompleteEvent is the server-sent event that ends an operation.
const CompleteEvent = "event: complete\ndata:\n\n"

const (
	plainJSON   = "application/json; charset=utf-8"
	graphQLJSON = "application/graphql-response+json; charset=utf-8"
)

// Responder writes the response to one request, in a media type that the request accepts.
type Responder struct {
	w             http.ResponseWriter
	mediaType     string
	events        bool        // the request accepts server-sent events, though it may prefer JSON
	requestHeader http.Header // the request's headers, or nil if compression is off
}

// Plain returns a Responder that uses application/json, whatever the request accepts.
func Plain(w http.ResponseWriter, r *http.Request, gzip bool) Responder {
	out := Responder{w: w, mediaType: plainJSON}
	if gzip {
		out.requestHeader = r.Header
	}
	return out
}

// Negotiate returns a Responder for the media type that the request prefers. It refuses a request that accepts neither
// JSON nor server-sent events.
func Negotiate(w http.ResponseWriter, r *http.Request, gzip bool) (Responder, *request.Refusal) {
	out := Plain(w, r, gzip)
	accept := strings.Join(r.Header["Accept"], ",")
	if accept == "" || accept == "*/*" || accept == "application/json" {
		return out, nil
	}
	quality := 0.0
	for item := range strings.SplitSeq(accept, ",") {
		mediaType, q := parseAcceptItem(item)
		switch {
		case mediaType == EventStream:
			out.events = q > 0
		case q <= quality:
		case mediaType == "application/graphql-response+json":
			out.mediaType, quality = graphQLJSON, q
		case mediaType == "application/json" || mediaType == "application/*" || mediaType == "*/*":
			out.mediaType, quality = plainJSON, q
		}
	}
	switch {
	case quality > 0:
	case out.events:
		out.mediaType = EventStream
	default:
		return out, refuse(http.StatusNotAcceptable, "accept application/graphql-response+json or application/json")
	}
	return out, nil
}

// TakesEvents reports whether the request accepts server-sent events.
func (r Responder) TakesEvents() bool { return r.events }

// AppendEvent appends a response as an event of the GraphQL over SSE protocol. It replaces line breaks with spaces,
// which is safe because JSON can contain them only as white space.
func AppendEvent(buf, response []byte) []byte {
	buf = append(buf, "event: next\ndata: "...)
	start := len(buf)
	buf = append(buf, response...)
	for i, b := range buf[start:] {
		if b == '\n' || b == '\r' { // a value from a json column keeps its original white space
			buf[start+i] = ' '
		}
	}
	return append(buf, "\n\n"...)
}

// Send writes body, which is the encoded form of res or of a batch, and returns the HTTP status.
func (r Responder) Send(res *request.Result, body []byte) int {
	return r.SendAs(r.status(res), res, body)
}

// SendAs is Send with a status that the caller has chosen.
func (r Responder) SendAs(status int, res *request.Result, body []byte) int {
	h := r.w.Header()
	if res.Refusal != nil {
		setRefusalHeaders(h, res.Refusal)
		if r.mediaType == EventStream {
			r.mediaType = plainJSON
		}
	}
	if r.mediaType == EventStream {
		body = append(AppendEvent(nil, body), CompleteEvent...)
	}
	if res.ReadAfter != "" {
		h.Set(ReadAfterHeader, res.ReadAfter)
	}
	if len(body) >= GzipFrom && r.requestHeader != nil && h["Content-Encoding"] == nil { // a middleware may have set it
		h.Add("Vary", "Accept-Encoding")
		if acceptsGzip(r.requestHeader["Accept-Encoding"]) {
			h.Set("Content-Encoding", "gzip")
			body = compress(body)
		}
	}
	h.Set("Content-Type", r.mediaType)
	h.Set("Content-Length", strconv.Itoa(len(body)))
	h.Set("X-Content-Type-Options", "nosniff")
	r.w.WriteHeader(status)
	_, _ = r.w.Write(body) // fails only if the client has disconnected
	return status
}

// status returns the HTTP status of a result. A rejected document gets 200 under application/json, as the specification
// says, because those clients cannot distinguish our 400 from a proxy's.
func (r Responder) status(res *request.Result) int {
	switch {
	case res.Refusal != nil:
		return res.Refusal.Status
	case res.Rejected && r.mediaType == graphQLJSON:
		return http.StatusBadRequest
	}
	return http.StatusOK
}
