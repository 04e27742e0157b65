package graphqlhttp

import (
	"encoding/json"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
)

const (
	plainJSON   = "application/json; charset=utf-8"
	graphQLJSON = "application/graphql-response+json; charset=utf-8"
)

// Responder answers one request in the media type that it accepts.
type Responder struct {
	w         http.ResponseWriter
	mediaType string
}

// Negotiate picks the media type. It refuses a request that accepts neither.
func Negotiate(w http.ResponseWriter, r *http.Request) (Responder, *Refusal) {
	accept := strings.Join(r.Header.Values("Accept"), ",")
	if accept == "" || accept == "*/*" || accept == "application/json" {
		return Responder{w, plainJSON}, nil
	}
	best, quality := plainJSON, 0.0
	for item := range strings.SplitSeq(accept, ",") {
		mediaType, params, _ := mime.ParseMediaType(item)
		q, err := strconv.ParseFloat(params["q"], 64)
		if err != nil {
			q = 1
		}
		switch {
		case q <= quality:
		case mediaType == "application/graphql-response+json":
			best, quality = graphQLJSON, q
		case mediaType == "application/json" || mediaType == "application/*" || mediaType == "*/*":
			best, quality = plainJSON, q
		}
	}
	if quality == 0 {
		return Responder{w, best}, refuse(http.StatusNotAcceptable, "accept application/graphql-response+json or application/json")
	}
	return Responder{w, best}, nil
}

// Refuse answers a request that is not well formed.
func (r Responder) Refuse(refusal *Refusal) {
	if refusal.Allow != "" {
		r.w.Header().Set("Allow", refusal.Allow)
	}
	r.send(refusal.Status, errorsOnly(refusal.Err))
}

// Reject answers a well-formed request that was not executed. Clients that accept only application/json cannot tell our
// 400 from a proxy's, so they get 200.
func (r Responder) Reject(errs ...*gqlerr.Error) {
	status := http.StatusOK
	if r.mediaType == graphQLJSON {
		status = http.StatusBadRequest
	}
	r.send(status, errorsOnly(errs...))
}

// DataPrefix is what a buffer must hold before the data is written to it, so that the data need not be copied.
const DataPrefix = `{"data":`

// Answer sends an executed request's result. body is DataPrefix and the data.
func (r Responder) Answer(body []byte, errs []*gqlerr.Error, cascade []byte) {
	if len(errs) > 0 {
		body = appendErrors(append(body, ','), errs)
	}
	if cascade != nil {
		body = append(append(append(body, `,"extensions":{"cascade":`...), cascade...), '}')
	}
	r.send(http.StatusOK, append(body, '}'))
}

func errorsOnly(errs ...*gqlerr.Error) []byte { return append(appendErrors([]byte{'{'}, errs), '}') }

func appendErrors(dst []byte, errs []*gqlerr.Error) []byte {
	text, _ := json.Marshal(errs) // only strings and numbers
	return append(append(dst, `"errors":`...), text...)
}

func (r Responder) send(status int, body []byte) {
	h := r.w.Header()
	h["Content-Type"] = []string{r.mediaType}
	h["Content-Length"] = []string{strconv.Itoa(len(body))}
	h["X-Content-Type-Options"] = []string{"nosniff"}
	r.w.WriteHeader(status)
	_, _ = r.w.Write(body) // the client has gone, and there is no one to tell
}
