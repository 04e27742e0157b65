package runtime

import (
	"context"
	"io"
	"net/http"
	"time"
)

func health(w http.ResponseWriter, _ *http.Request) { probe(w, http.StatusOK, "ok") }

func (h *Handler) ready(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	err := h.pool.Ping(ctx)
	if err != nil {
		h.log.WarnContext(ctx, "not ready", "error", err)
	}
	return err == nil
}

func (h *Handler) readiness(w http.ResponseWriter, r *http.Request) {
	if !h.ready(r.Context()) {
		probe(w, http.StatusServiceUnavailable, "database unavailable")
		return
	}
	probe(w, http.StatusOK, "ready")
}

func probe(w http.ResponseWriter, code int, status string) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(code)
	_, _ = io.WriteString(w, `{"status":"`+status+`"}`)
}
