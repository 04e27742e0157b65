package request

import (
	"bytes"
	"encoding/json"
)

// Result is all of an operation's response but its data, which is written in place so that it need not be copied.
type Result struct {
	Errors   []*Error
	Refusal  *Refusal // it has a status of its own, and no data
	Rejected bool     // its document or variables were not taken, and it has no data

	// The extensions.
	Cascade   []byte
	Cost      *int
	Explain   []byte
	ReadAfter string
}

// Refused returns the result of a refusal.
func Refused(r *Refusal) Result { return Result{Refusal: r, Errors: []*Error{r.Err}} }

// Rejected returns the result of a well-formed operation that cannot be run.
func Rejected(errs ...*Error) Result { return Result{Rejected: true, Errors: errs} }

// HasData reports whether the operation ran.
func (r *Result) HasData() bool { return r.Refusal == nil && !r.Rejected }

// Extensions returns the response's extensions, or nil.
func (r *Result) Extensions() (all map[string]any) {
	set := func(name string, value any) {
		if all == nil {
			all = map[string]any{}
		}
		all[name] = value
	}
	if r.Cascade != nil {
		set("cascade", json.RawMessage(r.Cascade))
	}
	if r.Cost != nil {
		set("cost", *r.Cost)
	}
	if r.Explain != nil {
		set("explain", json.RawMessage(r.Explain))
	}
	if r.ReadAfter != "" {
		set("readAfter", r.ReadAfter)
	}
	return all
}

// DataPrefix is what a buffer must end in before an operation's data is written to it.
const DataPrefix = `{"data":`

// Finish completes the response that starts at buf[start], where DataPrefix and the data are if it has any.
func (r *Result) Finish(buf []byte, start int) []byte {
	if r.HasData() {
		buf = append(buf, ',')
	} else {
		buf = append(buf[:start], '{')
	}
	if len(r.Errors) > 0 {
		text, _ := json.Marshal(r.Errors) // what a program adds to an error has been checked
		buf = append(append(append(buf, `"errors":`...), text...), ',')
	}
	if extensions := r.Extensions(); extensions != nil {
		out := bytes.NewBuffer(append(buf, `"extensions":`...))
		enc := json.NewEncoder(out)
		enc.SetEscapeHTML(false) // which could make a cascade six times its limit
		_ = enc.Encode(extensions)
		buf = out.Bytes()
	}
	buf[len(buf)-1] = '}' // over the comma, or Encode's line end
	return buf
}

// Explanation is one statement and its query plan.
type Explanation struct {
	SQL  string `json:"sql"`
	Plan string `json:"plan"`
}
