package graphql

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// EventStream is the media type of server-sent events.
const EventStream = "text/event-stream"

const (
	plainJSON   = "application/json; charset=utf-8"
	graphQLJSON = "application/graphql-response+json; charset=utf-8"
)

// Responder answers one request in the media type that it accepts.
type Responder struct {
	w         http.ResponseWriter
	mediaType string
	events    bool        // it accepts them, if not in preference
	encodings http.Header // the request's, or nil to compress nothing
}

// Plain answers in application/json, whatever the request accepts.
func Plain(w http.ResponseWriter, r *http.Request, gzip bool) Responder {
	out := Responder{w: w, mediaType: plainJSON}
	if gzip {
		out.encodings = r.Header
	}
	return out
}

// Negotiate picks the media type. It refuses a request that accepts neither.
func Negotiate(w http.ResponseWriter, r *http.Request, gzip bool) (Responder, *request.Refusal) {
	out := Plain(w, r, gzip)
	accept := strings.Join(r.Header["Accept"], ",")
	if accept == "" || accept == "*/*" || accept == "application/json" {
		return out, nil
	}
	quality := 0.0
	for item := range strings.SplitSeq(accept, ",") {
		switch mediaType, q := weigh(item); {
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

// TakesEvents reports whether the request can be answered with a stream.
func (r Responder) TakesEvents() bool { return r.events }

// AppendEvent appends a response as an event of the GraphQL over SSE protocol. JSON has a line end only as white space.
func AppendEvent(buf, response []byte) []byte {
	buf = append(buf, "event: next\ndata: "...)
	start := len(buf)
	buf = append(buf, response...)
	for i, b := range buf[start:] {
		if b == '\n' || b == '\r' { // a json column keeps those that it was given
			buf[start+i] = ' '
		}
	}
	return append(buf, "\n\n"...)
}

// Send answers with body, which holds res, and returns the status. The Result of a batch has only ReadAfter.
func (r Responder) Send(res *request.Result, body []byte) int {
	return r.SendAs(r.status(res), res, body)
}

// SendAs is Send with a status that the caller has chosen.
func (r Responder) SendAs(status int, res *request.Result, body []byte) int {
	h := r.w.Header()
	if refusal := res.Refusal; refusal != nil {
		setRefusalHeaders(h, refusal)
		if r.mediaType == EventStream {
			r.mediaType = plainJSON
		}
	}
	if r.mediaType == EventStream {
		body = append(AppendEvent(nil, body), "event: complete\ndata:\n\n"...)
	}
	if res.ReadAfter != "" {
		h[ReadAfterHeader] = []string{res.ReadAfter}
	}
	if len(body) >= GzipFrom && r.encodings != nil && h["Content-Encoding"] == nil { // a middleware may have set it
		h.Add("Vary", "Accept-Encoding")
		if acceptsGzip(r.encodings["Accept-Encoding"]) {
			h["Content-Encoding"], body = []string{"gzip"}, compress(body)
		}
	}
	values := []string{r.mediaType, strconv.Itoa(len(body)), "nosniff"} // one allocation for the three
	h["Content-Type"], h["Content-Length"], h["X-Content-Type-Options"] = values[0:1:1], values[1:2:2], values[2:]
	r.w.WriteHeader(status)
	_, _ = r.w.Write(body) // the client has gone, and there is no one to tell
	return status
}

// status gives 200 for a rejected document to clients that accept only application/json, since they cannot tell our 400
// from a proxy's.
func (r Responder) status(res *request.Result) int {
	switch {
	case res.Refusal != nil:
		return res.Refusal.Status
	case res.Rejected && r.mediaType == graphQLJSON:
		return http.StatusBadRequest
	}
	return http.StatusOK
}
