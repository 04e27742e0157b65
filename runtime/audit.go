package runtime

import (
	"context"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// checkAudit fails if the artifact has an audit log that the server cannot write to. Like checkCatalog, it gives up after two seconds.
func (h *Handler) checkAudit() error {
	if h.audit == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	return h.audit.Check(ctx)
}

// auditRefusal records the mutations in an operation that was refused before it ran. op is the operation as it was sent.
func (h *Handler) auditRefusal(ctx context.Context, req *request.Request, op request.Operation, err *request.Error) {
	if h.audit == nil {
		return
	}
	if op.Query == "" {
		_ = h.documents.Resolve(&op) // an unknown document has no mutations to record
	}
	if calls := plan.Attempted(h.schema, op); calls != nil {
		h.audit.Refused(ctx, req, calls, err)
	}
}
