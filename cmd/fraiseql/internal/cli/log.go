package cli

import (
	"log/slog"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/config"
)

// configureLog applies log_level and log_format. What the command itself says is printed at any level, and as JSON
// where the log is, so that a collector meets no other kind of line.
func (a *app) configureLog(s config.Serving) {
	options := &slog.HandlerOptions{Level: s.LogLevel}
	if !s.LogJSON {
		a.log = slog.New(slog.NewTextHandler(a.stderr, options))
		return
	}
	a.log = slog.New(slog.NewJSONHandler(a.stderr, options))
	own := slog.New(slog.NewJSONHandler(a.stderr, nil))
	a.stdout, a.stderr, a.failure = records(own.Info), records(own.Info), records(own.Error)
}

// records logs each write.
type records func(message string, args ...any)

func (log records) Write(text []byte) (int, error) {
	log(strings.TrimPrefix(strings.TrimSpace(string(text)), "fraiseql: "))
	return len(text), nil
}
