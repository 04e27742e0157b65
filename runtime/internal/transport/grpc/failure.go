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

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

var (
	byCode = map[string]connect.Code{
		status.Validation.Code: connect.CodeInvalidArgument, status.NotFound.Code: connect.CodeNotFound,
		status.Conflict.Code: connect.CodeAlreadyExists, status.Failed.Code: connect.CodeFailedPrecondition,
		status.Unauthorized.Code: connect.CodeUnauthenticated, status.Forbidden.Code: connect.CodePermissionDenied,
		status.Timeout.Code: connect.CodeDeadlineExceeded, status.RateLimited.Code: connect.CodeResourceExhausted,
		status.Internal.Code: connect.CodeInternal, status.OutcomeUnknown.Code: connect.CodeUnknown,
		request.CodeLimitExceeded: connect.CodeResourceExhausted, request.CodeKeyReused: connect.CodeInvalidArgument,
		status.Canceled.Code: connect.CodeCanceled,
	}
	// Clients repeat a call that is UNAVAILABLE, so that is only for one that has done nothing. A function can choose its
	// HTTP status, so byCode must have every code that one can give.
	byStatus = map[int]connect.Code{
		http.StatusBadRequest: connect.CodeInvalidArgument, http.StatusForbidden: connect.CodePermissionDenied,
		http.StatusNotImplemented: connect.CodeUnimplemented, http.StatusServiceUnavailable: connect.CodeUnavailable,
	}
)

// A status travels in trailers, and many clients drop the whole of one that comes to more than 8 kB once it is encoded.
const (
	mostMessage = "%.200s"
	mostDetail  = 3000
)

// fail returns a failure as a status, with the message Failure as its detail.
func (s *Server) fail(a *translate.Answer) *connect.Error {
	m, body := s.file.Failure, gjson.ParseBytes(a.Body)
	detail := dynamicpb.NewMessage(m.Desc)
	salvage(detail, m, body)
	for _, key := range []string{"metadata", "entity", "cascade", "errors", "message", "status"} {
		if f := m.ByKey(key); f != nil && detail.Has(f.Desc) && proto.Size(detail) > mostDetail {
			detail.Set(m.ByKey("truncated").Desc, protoreflect.ValueOfBool(true))
			detail.Clear(f.Desc)
			if key == "cascade" {
				_ = set(detail, m, f, anything)
			}
		}
	}

	message := fmt.Sprintf(mostMessage, cmp.Or(body.Get("message").Str, body.Get("status").Str))
	err := connect.NewError(cmp.Or(byCode[a.Code], byStatus[a.Status], connect.CodeInternal), errors.New(message))
	if packed, bad := connect.NewErrorDetail(detail); bad == nil {
		err.AddDetail(packed)
	}
	graphql.SetRetryAfter(err.Meta(), a.Refusal)
	return err
}
