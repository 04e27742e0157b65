package graphqlhttp

import (
	"net/http"
	"strconv"
	"strings"
)

const (
	plainJSON   = "application/json; charset=utf-8"
	graphQLJSON = "application/graphql-response+json; charset=utf-8"
)

// Responder answers one request in the media type that it accepts.
type Responder struct {
	w         http.ResponseWriter
	mediaType string
	encodings http.Header // the request's, or nil to compress nothing
}

// Negotiate picks the media type. It refuses a request that accepts neither.
func Negotiate(w http.ResponseWriter, r *http.Request, gzip bool) (Responder, *Refusal) {
	out := Responder{w: w, mediaType: plainJSON}
	if gzip {
		out.encodings = r.Header
	}
	accept := strings.Join(r.Header.Values("Accept"), ",")
	if accept == "" || accept == "*/*" || accept == "application/json" {
		return out, nil
	}
	quality := 0.0
	for item := range strings.SplitSeq(accept, ",") {
		switch mediaType, q := weigh(item); {
		case q <= quality:
		case mediaType == "application/graphql-response+json":
			out.mediaType, quality = graphQLJSON, q
		case mediaType == "application/json" || mediaType == "application/*" || mediaType == "*/*":
			out.mediaType, quality = plainJSON, q
		}
	}
	if quality == 0 {
		return out, refuse(http.StatusNotAcceptable, "accept application/graphql-response+json or application/json")
	}
	return out, nil
}

// Send answers with body, which holds res, and returns the status. The Result of a batch has only ReadAfter.
func (r Responder) Send(res *Result, body []byte) int {
	h := r.w.Header()
	if refusal := res.Refusal; refusal != nil {
		refusal.describe(h)
	}
	if res.ReadAfter != "" {
		h[ReadAfterHeader] = []string{res.ReadAfter}
	}
	if len(body) >= gzipFrom && r.encodings != nil && h["Content-Encoding"] == nil { // a middleware may have set it
		if h.Add("Vary", "Accept-Encoding"); acceptsGzip(r.encodings["Accept-Encoding"]) {
			h["Content-Encoding"], body = []string{"gzip"}, compress(body)
		}
	}
	values := []string{r.mediaType, strconv.Itoa(len(body)), "nosniff"} // one allocation for the three
	h["Content-Type"], h["Content-Length"], h["X-Content-Type-Options"] = values[0:1:1], values[1:2:2], values[2:]
	status := r.status(res)
	r.w.WriteHeader(status)
	_, _ = r.w.Write(body) // the client has gone, and there is no one to tell
	return status
}

// status gives 200 for a rejected document to clients that accept only application/json, since they cannot tell our 400
// from a proxy's.
func (r Responder) status(res *Result) int {
	switch {
	case res.Refusal != nil:
		return res.Refusal.Status
	case res.Rejected && r.mediaType == graphQLJSON:
		return http.StatusBadRequest
	}
	return http.StatusOK
}
