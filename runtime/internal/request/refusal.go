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

// Overloaded refuses an operation that could not get a database connection.
func Overloaded() *Refusal {
	return &Refusal{
		Status:     503,
		RetryAfter: time.Second,
		Err:        Errorf(CodeOverloaded, "the server is too busy, and has done nothing; try again"),
	}
}
