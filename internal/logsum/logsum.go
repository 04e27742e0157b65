// Package logsum sums up log records that repeat, so that a fault which hits every request does not flood the log.
//
// In each period, a [Handler] passes on the first records with a given message. It counts the rest, and at the end of the period
// writes the last of them with the attribute "repeated", which is their number. Debug records are all passed on.
package logsum

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"
)

const (
	period   = 10 * time.Second
	maxEqual = 10  // records that differ in nothing but their request
	maxAlike = 100 // records with the same level and message
)

// Handler is a [slog.Handler]. Messages must be constant, with what varies in attributes.
type Handler struct {
	next   slog.Handler
	prefix string // the attributes and groups that next has been given
	*counts
}

type counts struct {
	mu     sync.Mutex
	topics map[topic]*count
	timer  *time.Timer // ends the period; nil if none has begun
}

type topic struct {
	level   slog.Level
	message string
}

type count struct {
	passed   int
	passedBy map[string]int // by the text of the attributes
	omitted  int
	last     slog.Record // of those omitted
	lastNext slog.Handler
}

// New returns a handler that writes to next.
func New(next slog.Handler) *Handler {
	return &Handler{next: next, counts: &counts{topics: map[topic]*count{}}}
}

// Handle passes a record on, or counts it.
func (h *Handler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level >= slog.LevelInfo && h.omits(r) {
		return nil
	}
	return h.next.Handle(ctx, r)
}

func (h *Handler) omits(r slog.Record) bool {
	var details strings.Builder
	details.WriteString(h.prefix)
	for attr := range r.Attrs {
		if attr.Key != "request_id" && attr.Key != "trace_id" {
			details.WriteString(attr.String())
		}
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	if h.timer == nil {
		h.timer = time.AfterFunc(period, h.Flush)
	}
	key := topic{r.Level, r.Message}
	c := h.topics[key]
	if c == nil {
		c = &count{passedBy: map[string]int{}}
		h.topics[key] = c
	}
	if c.passed < maxAlike && c.passedBy[details.String()] < maxEqual {
		c.passed++
		c.passedBy[details.String()]++
		return false
	}
	c.omitted++
	c.last, c.lastNext = r.Clone(), h.next
	return true
}

// Flush ends the period now. Call it before the program exits.
func (h *Handler) Flush() {
	h.mu.Lock()
	if h.timer != nil {
		h.timer.Stop()
	}
	topics := h.topics
	h.topics, h.timer = map[topic]*count{}, nil
	h.mu.Unlock()

	for _, c := range topics {
		if c.omitted > 0 {
			c.last.AddAttrs(slog.Int("repeated", c.omitted))
			_ = c.lastNext.Handle(context.Background(), c.last) // slog.Logger ignores this error too
		}
	}
}

// Enabled asks the next handler.
func (h *Handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.next.Enabled(ctx, level)
}

// WithAttrs returns a handler that shares h's counts.
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &Handler{h.next.WithAttrs(attrs), h.prefix + fmt.Sprint(attrs), h.counts}
}

// WithGroup returns a handler that shares h's counts.
func (h *Handler) WithGroup(name string) slog.Handler {
	return &Handler{h.next.WithGroup(name), h.prefix + name, h.counts}
}
