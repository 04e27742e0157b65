package postgres

import (
	"encoding/json"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Session is the state that the transactions of one operation share. Every [DB.Acquire] needs one, so no statement runs
// without a caller. It is not safe for concurrent use.
type Session struct {
	request.Caller
	Tx        pgx.Tx // the embedding program's transaction, or nil
	ReadAfter string // a position in the primary's write-ahead log that reads must have reached, or empty
	Explain   bool   // whether to record the query plan of each statement

	// The session's connections set the rest.
	Written   string // the position after the last commit; set only where positions are tracked
	Shed      error  // why the operation is refused as a whole, so that its client can safely retry; see Fail
	Committed bool   // a transaction has committed, or may have
	OnPrimary bool   // a replica has failed, so further reads go to the primary
	Explained []request.Explanation
}

// NewSession returns a session that acts as the request's caller.
func NewSession(req *request.Request) *Session {
	return &Session{Caller: req.Caller, Tx: req.Tx, ReadAfter: req.ReadAfter, Explain: req.Explain()}
}

// Result returns the result of an operation that ran in the session and ended with errs.
func (s *Session) Result(errs []*request.Error) request.Result {
	if s.Shed != nil && !s.Committed {
		return request.Refused(refusalFor(s.Shed))
	}
	res := request.Result{Errors: errs, ReadAfter: s.Written, Committed: s.Committed}
	if s.Explain {
		res.Explain, _ = json.Marshal(append([]request.Explanation{}, s.Explained...)) // strings cannot fail
	}
	return res
}
