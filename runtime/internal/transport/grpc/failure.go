package grpc

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"connectrpc.com/connect"
	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// byCode maps error codes to gRPC codes. It must have every code that a function can return. A function can choose its own
// HTTP status, and must not be able to reach UNAVAILABLE through byStatus.
var byCode = map[string]connect.Code{
	status.Validation.Code:     connect.CodeInvalidArgument,
	status.NotFound.Code:       connect.CodeNotFound,
	status.Conflict.Code:       connect.CodeAlreadyExists,
	status.Failed.Code:         connect.CodeFailedPrecondition,
	status.Unauthorized.Code:   connect.CodeUnauthenticated,
	status.Forbidden.Code:      connect.CodePermissionDenied,
	status.Timeout.Code:        connect.CodeDeadlineExceeded,
	status.RateLimited.Code:    connect.CodeResourceExhausted,
	status.Internal.Code:       connect.CodeInternal,
	status.OutcomeUnknown.Code: connect.CodeUnknown,
	status.Canceled.Code:       connect.CodeCanceled,
	request.CodeLimitExceeded:  connect.CodeResourceExhausted,
	request.CodeKeyReused:      connect.CodeInvalidArgument,
}

// byStatus maps HTTP statuses to gRPC codes, for the errors that are not in byCode. Clients retry a call that is
// UNAVAILABLE, so that code is only for a call that had no effect.
var byStatus = map[int]connect.Code{
	http.StatusBadRequest:         connect.CodeInvalidArgument,
	http.StatusForbidden:          connect.CodePermissionDenied,
	http.StatusNotImplemented:     connect.CodeUnimplemented,
	http.StatusServiceUnavailable: connect.CodeUnavailable,
}

// A gRPC status travels in trailers, and many clients drop the whole status if it is larger than 8 kB once encoded.
const (
	maxMessageRunes = 200
	maxDetailBytes  = 3000
)

// statusError returns a failed response as a gRPC status, whose detail is the message Failure.
func (s *Server) statusError(res *translate.Response) *connect.Error {
	body := gjson.ParseBytes(res.Body)
	code := cmp.Or(byCode[res.Code], byStatus[res.Status], connect.CodeInternal)
	message := fmt.Sprintf("%.*s", maxMessageRunes, cmp.Or(body.Get("message").Str, body.Get("status").Str))
	statusErr := connect.NewError(code, errors.New(message))
	if detail, err := connect.NewErrorDetail(s.failureDetail(body)); err == nil {
		statusErr.AddDetail(detail)
	}
	graphql.SetRetryAfter(statusErr.Meta(), res.Refusal)
	return statusErr
}

// failureDetail converts a failure's body to the message Failure. It drops fields, the least important first, until the
// message is small enough.
func (s *Server) failureDetail(body gjson.Result) *dynamicpb.Message {
	m := s.file.Failure
	detail := dynamicpb.NewMessage(m.Desc)
	setFieldsThatFit(detail, m, body)
	for _, key := range []string{"metadata", "entity", "cascade", surface.ErrorKey, "errors", "message", "status"} {
		f := m.ByKey(key)
		if f == nil || !detail.Has(f.Desc) || proto.Size(detail) <= maxDetailBytes {
			continue
		}
		detail.Set(m.ByKey("truncated").Desc, protoreflect.ValueOfBool(true))
		if key == "errors" && keepFirstItems(detail, f.Desc) {
			continue
		}
		detail.Clear(f.Desc)
		if key == "cascade" {
			_ = set(detail, m, f, invalidateAll)
		}
	}
	return detail
}

// keepFirstItems shortens a list in the detail until the detail is small enough. It reports whether any item is left.
func keepFirstItems(detail *dynamicpb.Message, field protoreflect.FieldDescriptor) bool {
	list := detail.Mutable(field).List()
	for list.Len() > 0 && proto.Size(detail) > maxDetailBytes {
		list.Truncate(list.Len() * 3 / 4)
	}
	return list.Len() > 0
}
