package events

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// quiet returns a logger that writes only warnings and errors, and each message at most once a minute. While the database is down,
// every poll fails.
func quiet(log *slog.Logger) *slog.Logger {
	return slog.New(&quietHandler{Handler: log.Handler()})
}

type quietHandler struct {
	slog.Handler
	messages sync.Map // a *rate.Sometimes for each
}

func (h *quietHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

func (h *quietHandler) Handle(ctx context.Context, record slog.Record) (err error) {
	limit, _ := h.messages.LoadOrStore(record.Message, &rate.Sometimes{Interval: time.Minute})
	limit.(*rate.Sometimes).Do(func() { err = h.Handler.Handle(ctx, record) })
	return err
}
