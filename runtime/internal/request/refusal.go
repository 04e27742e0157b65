package request

import "time"

// Refusal says why a request was not run, where that calls for more than an error in an ordinary response.
type Refusal struct {
	// Status classifies the refusal with the number of an HTTP status, as a mutation's httpStatus does. A transport that
	// has other codes, such as gRPC, maps it to one of those.
	Status     int
	Allow      string        // for 405: the methods that are allowed
	Challenge  string        // for 401: how to authenticate; the default is Bearer
	RetryAfter time.Duration // for 429 and 503
	Shortage   Shortage      // for 503: what the server lacked, if that is the reason
	Err        *Error
}

// Refuse returns a refusal whose error has the given code and message.
func Refuse(status int, code, message string) *Refusal {
	return &Refusal{Status: status, Err: Errorf(code, "%s", message)}
}

// Malformed refuses a request that cannot be served as it was sent.
func Malformed(format string, args ...any) *Refusal {
	return &Refusal{Status: 400, Err: Errorf(CodeBadRequest, format, args...)}
}

// TooLarge refuses a request of more than limit bytes.
func TooLarge(status, limit int) *Refusal {
	return &Refusal{Status: status, Err: Errorf(CodeLimitExceeded, "the request is larger than %d bytes", limit)}
}

// NotAllowed refuses a request that was sent with the wrong method. allow lists the right ones.
func NotAllowed(allow, message string) *Refusal {
	return &Refusal{Status: 405, Allow: allow, Err: Errorf(CodeBadRequest, "%s", message)}
}

// A Shortage is something for lack of which a request is refused. Its value is a label in metrics.
type Shortage string

// The shortages.
const (
	NoDatabase          Shortage = "database"
	NoConnection        Shortage = "pool"
	TooManyConnections  Shortage = "connections"
	NoMemory            Shortage = "memory"
	NoMoreStreams       Shortage = "streams"
	NoMoreSubscriptions Shortage = "subscriptions"
	CallerStreams       Shortage = "caller_streams"
	CallerSubscriptions Shortage = "caller_subscriptions"
)

var shortages = map[Shortage]string{
	NoConnection:        "the server is too busy",
	TooManyConnections:  "the server has too many connections",
	NoMemory:            "the server has no memory to spare at the moment",
	NoMoreStreams:       "the server is not accepting more connections at the moment",
	NoMoreSubscriptions: "the server is not accepting more subscriptions at the moment",
	CallerStreams:       "the server is not accepting more connections from this caller",
	CallerSubscriptions: "the server is not accepting more subscriptions from this caller",
}

// Overloaded refuses a request because the server is at one of its limits.
func Overloaded(lacks Shortage) *Refusal {
	err := Errorf(CodeOverloaded, "%s, and has done nothing; try again", shortages[lacks])
	return &Refusal{Status: 503, RetryAfter: time.Second, Shortage: lacks, Err: err}
}

// Unreachable refuses an operation that had no effect because the database is down.
func Unreachable() *Refusal {
	err := Errorf(CodeUnreachable, "the database cannot be reached, so the server has done nothing; try again")
	return &Refusal{Status: 503, RetryAfter: time.Second, Shortage: NoDatabase, Err: err}
}
