package grpc

import (
	"bytes"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// Unavailable converts a refusal to an error. If reading a request's body fails with that error, the client gets the refusal.
func (s *Server) Unavailable(refusal *request.Refusal) error {
	return s.statusError(translate.Refused(refusal))
}

// EncodingSize estimates the memory that is needed to send a JSON body as a message. A dynamic message keeps its fields in maps, so
// one of many small objects is far larger than its text.
func EncodingSize(body []byte) int {
	const copies, perObject, perValue = 3, 400, 64
	return copies*len(body) + perObject*bytes.Count(body, []byte(`{"`)) + perValue*bytes.Count(body, []byte(","))
}
