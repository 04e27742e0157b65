package cli

import (
	"log/slog"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/config"
)

// configureLog applies log_level and log_format. The command's own messages are printed at any level. If the log is JSON
// they are JSON too, so that a log collector sees only one format.
func (a *app) configureLog(s config.Serving) {
	options := &slog.HandlerOptions{Level: s.LogLevel}
	if !s.LogJSON {
		a.log = slog.New(slog.NewTextHandler(a.stderr, options))
		return
	}
	a.log = slog.New(slog.NewJSONHandler(a.stderr, options))
	own := slog.New(slog.NewJSONHandler(a.stderr, nil))
	a.stdout, a.stderr, a.failure = logWriter(own.Info), logWriter(own.Info), logWriter(own.Error)
}

// A logWriter turns each write into a log record.
type logWriter func(message string, args ...any)

func (log logWriter) Write(text []byte) (int, error) {
	log(strings.TrimPrefix(strings.TrimSpace(string(text)), "fraiseql: "))
	return len(text), nil
}
