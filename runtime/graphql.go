package runtime

import (
	"context"
	"net/http"
	"slices"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/graphqlhttp"
	"github.com/fraiseql-go/fraiseql/runtime/internal/payload"
	"github.com/fraiseql-go/fraiseql/runtime/internal/project"
)

// graphql is a request from start to end: decode, plan, bind, execute, answer.
func (h *Handler) graphql(rw http.ResponseWriter, r *http.Request) {
	respond, refusal := graphqlhttp.Negotiate(rw, r)
	if refusal != nil {
		respond.Refuse(refusal)
		return
	}
	req, refusal := graphqlhttp.Decode(rw, r, h.schema.Policy.Limits.MaxBodyBytes)
	if refusal != nil {
		respond.Refuse(refusal)
		return
	}

	plan, errs := h.planner.Plan(req.Query, req.OperationName)
	if errs != nil {
		respond.Reject(errs...)
		return
	}
	if plan.IsMutation() && req.ReadOnly {
		respond.Refuse(graphqlhttp.NotAllowed(http.MethodPost, "send a mutation by POST"))
		return
	}
	execution, err := plan.Bind(req.Variables)
	if err != nil {
		respond.Reject(err)
		return
	}

	w := writers.Get().(*project.Writer)
	defer recycle(w)
	w.Raw(graphqlhttp.DataPrefix)
	var cascade []byte
	if plan.IsMutation() {
		cascade = h.mutator.Run(r.Context(), w, execution, payload.Options{Transaction: plan.IsTransaction(), Cascade: req.WantsCascade})
	} else {
		h.reader.Run(r.Context(), w, execution)
	}
	h.logBadData(r.Context(), w.Errors)
	respond.Answer(w.Buf, w.Errors, cascade)
}

// logBadData tells the operator, once a request, what only they can mend.
func (h *Handler) logBadData(ctx context.Context, errs []*gqlerr.Error) {
	if i := slices.IndexFunc(errs, func(e *gqlerr.Error) bool { return e.Extensions.Code == gqlerr.InvalidData }); i >= 0 {
		h.log.WarnContext(ctx, "stored data does not fit the schema", "path", errs[i].Path, "error", errs[i].Message)
	}
}

var writers = sync.Pool{New: func() any { return new(project.Writer) }}

// recycle lets a rare huge response go, rather than hold its memory for small ones.
func recycle(w *project.Writer) {
	if cap(w.Buf) <= 1<<20 {
		w.Reset()
		writers.Put(w)
	}
}
