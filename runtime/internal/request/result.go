package request

import (
	"bytes"
	"encoding/json"
)

// Result is how an operation ended. It holds everything but the data, which is written straight into the response's
// buffer so that it need not be copied.
type Result struct {
	Errors   []*Error
	Refusal  *Refusal // set if the request was refused; there is no data
	Rejected bool     // the document or its variables were not accepted; there is no data

	// Code is the code that the first error had before the embedding program could change it.
	Code string
	// Mutations has the outcome of each root field of a mutation that was reached.
	Mutations []Outcome
	// Committed reports that a transaction has committed, or may have.
	Committed bool
	// Subscription is set in place of data when a subscription has started. The transport must close it.
	Subscription Subscription

	// The response's extensions.
	Cascade   []byte // JSON
	Cost      *int
	Explain   []byte // a JSON list of Explanation
	ReadAfter string
}

// Outcome is how one root field of a mutation ended. Code and Status are not set for a replay, because the stored response
// does not record them.
type Outcome struct {
	Name     string // the mutation's name in the schema, never an alias
	Code     string // the error code, or empty for a success
	Status   int    // the number of the HTTP status that goes with the outcome
	Replayed bool   // the mutation did not run, because a response was stored under its idempotency key
}

// Explanation is one statement and its query plan.
type Explanation struct {
	SQL  string `json:"sql"`
	Plan string `json:"plan"`
}

// Refused returns the result of a request that was refused.
func Refused(r *Refusal) Result { return Result{Refusal: r, Errors: []*Error{r.Err}} }

// Rejected returns the result of a well-formed operation that cannot be run.
func Rejected(errs ...*Error) Result { return Result{Rejected: true, Errors: errs} }

// HasData reports whether the operation ran.
func (r *Result) HasData() bool { return r.Refusal == nil && !r.Rejected }

// Extensions returns the response's extensions, or nil if it has none.
func (r *Result) Extensions() map[string]any {
	if r.Cascade == nil && r.Cost == nil && r.Explain == nil && r.ReadAfter == "" {
		return nil
	}
	all := map[string]any{}
	if r.Cascade != nil {
		all["cascade"] = json.RawMessage(r.Cascade)
	}
	if r.Cost != nil {
		all["cost"] = *r.Cost
	}
	if r.Explain != nil {
		all["explain"] = json.RawMessage(r.Explain)
	}
	if r.ReadAfter != "" {
		all["readAfter"] = r.ReadAfter
	}
	return all
}

// DataPrefix starts a GraphQL response. Write it, then the operation's data, and then call [Result.Finish].
const DataPrefix = `{"data":`

// Finish completes the GraphQL response that starts at buf[start], and returns the extended buffer. If the result has no
// data, Finish discards whatever was written from start on.
func (r *Result) Finish(buf []byte, start int) []byte {
	if r.HasData() {
		buf = append(buf, ',')
	} else {
		buf = append(buf[:start], '{')
	}
	if len(r.Errors) > 0 {
		errs, _ := json.Marshal(r.Errors) // whatever the embedding program adds to an error has been checked already
		buf = append(buf, `"errors":`...)
		buf = append(buf, errs...)
		buf = append(buf, ',')
	}
	if extensions := r.Extensions(); extensions != nil {
		out := bytes.NewBuffer(append(buf, `"extensions":`...))
		enc := json.NewEncoder(out)
		enc.SetEscapeHTML(false) // escaping could make a cascade six times as large as its limit
		_ = enc.Encode(extensions)
		buf = out.Bytes()
	}
	buf[len(buf)-1] = '}' // replaces the last comma, or the newline that Encode adds
	return buf
}
