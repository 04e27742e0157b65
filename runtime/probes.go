package runtime

import (
	"context"
	"io"
	"net/http"
	"time"
)

// Drain makes the handler report that it is not ready, from now on, while it goes on serving. Call it when your program is told
// to stop, and give the load balancer a few seconds to notice before you shut the server down.
func (h *Handler) Drain() { h.draining.Store(true) }

// serveHealth reports that the process is up. It does not use the database.
func serveHealth(w http.ResponseWriter, _ *http.Request) { writeProbe(w, http.StatusOK, "ok") }

// ready reports whether the handler is not draining, and the primary answers within two seconds.
func (h *Handler) ready(ctx context.Context) bool {
	if h.draining.Load() {
		return false
	}
	// Probes need no token, so those that come together share one check, and hold at most one connection.
	_, err, _ := h.probing.Do("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
		return nil, h.reader.DB.Ping(ctx)
	})
	if err != nil {
		h.log.WarnContext(ctx, "not ready", "error", err)
	}
	return err == nil
}

func (h *Handler) serveReadiness(w http.ResponseWriter, r *http.Request) {
	switch {
	case h.ready(r.Context()):
		writeProbe(w, http.StatusOK, "ready")
	case h.draining.Load():
		writeProbe(w, http.StatusServiceUnavailable, "shutting down")
	default:
		writeProbe(w, http.StatusServiceUnavailable, "database unavailable")
	}
}

func writeProbe(w http.ResponseWriter, code int, status string) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(code)
	_, _ = io.WriteString(w, `{"status":"`+status+`"}`)
}
