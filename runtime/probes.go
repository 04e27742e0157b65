package runtime

import (
	"context"
	"io"
	"net/http"
	"time"
)

// serveHealth reports that the process is up. It does not use the database.
func serveHealth(w http.ResponseWriter, _ *http.Request) { writeProbe(w, http.StatusOK, "ok") }

// ready reports whether the primary answers within two seconds.
func (h *Handler) ready(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	err := h.pool.Ping(ctx)
	if err != nil {
		h.log.WarnContext(ctx, "not ready", "error", err)
	}
	return err == nil
}

func (h *Handler) serveReadiness(w http.ResponseWriter, r *http.Request) {
	if !h.ready(r.Context()) {
		writeProbe(w, http.StatusServiceUnavailable, "database unavailable")
		return
	}
	writeProbe(w, http.StatusOK, "ready")
}

func writeProbe(w http.ResponseWriter, code int, status string) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(code)
	_, _ = io.WriteString(w, `{"status":"`+status+`"}`)
}
