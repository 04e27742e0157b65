package config

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// Serving holds the settings in [server], [database] and [delivery] that only `fraiseql run` uses, with their references to the
// environment expanded. None of them goes into the artifact.
type Serving struct {
	GraphiQL                   string // "auto", "true" or "false"
	GraphiQLAssets             string // joined to the project's folder
	Explain, Metrics, Gzip     bool
	TrustedProxies, MaxWaiting int
	LogLevel                   slog.Level
	LogJSON, PipelineCommits   bool
	StartupWait                time.Duration
	CORSOrigins, Replicas      []string
	ErrorDetails               []string
	Routes                     Routes
	Delivery                   Delivery
	MetricsPort                string         // empty if metrics are served on the server's own port
	ShutdownDelay              *time.Duration // nil for the default

	// Each of these is 0 for its default.
	MaxConnections, MaxInFlightBytes                                  int
	MaxSubscriptions, MaxSubscriptionsPerCaller, MaxSubscriptionBytes int
}

// Routes is [server.routes]. A path that is switched off is "-".
type Routes struct{ GraphQL, GraphiQL, Health, Readiness, Metrics, REST string }

// Serving returns the server's settings. The error describes the first one to which the environment gives no valid value.
// That is not a finding, because a project is often compiled in another environment than it is served in.
func (c *Config) Serving() (Serving, error) { return c.serving, c.servingErr }

func serving(server, database, delivery *tomldoc.Node, dir string) (Serving, error) {
	var e expander
	routes := server.Get("routes").Only("graphql", "graphiql", "health", "readiness", "metrics", "rest")
	s := Serving{
		GraphiQL:        e.toggle(server.Get("graphiql"), "auto", "true", "false"),
		GraphiQLAssets:  e.text(server.Get("graphiql_assets"), ""),
		Explain:         e.toggle(server.Get("explain"), "false", "true") == "true",
		Metrics:         e.toggle(server.Get("metrics"), "true", "false") == "true",
		Gzip:            e.toggle(server.Get("gzip"), "true", "false") == "true",
		TrustedProxies:  e.number(server.Get("trusted_proxies"), 0, 0, 100),
		LogJSON:         e.choice(server.Get("log_format"), "text", "json") == "json",
		MaxWaiting:      e.number(database.Get("max_waiting"), 1000, 1, math.MaxInt32),
		StartupWait:     e.wait(database.Get("startup_wait"), 30*time.Second),
		PipelineCommits: e.toggle(database.Get("pipeline_commits"), "false", "true") == "true",
		Delivery:        e.delivery(delivery),
		Routes: Routes{
			GraphQL:   route(routes.Get("graphql"), "/graphql"),
			GraphiQL:  route(routes.Get("graphiql"), "/graphiql"),
			Health:    route(routes.Get("health"), "/health"),
			Readiness: route(routes.Get("readiness"), "/readiness"),
			Metrics:   route(routes.Get("metrics"), "/metrics"),
			REST:      route(routes.Get("rest"), "/rest/v1"),
		},

		MaxConnections:            e.number(server.Get("max_connections"), 0, 1, math.MaxInt32),
		MaxInFlightBytes:          e.number(server.Get("max_in_flight_bytes"), 256<<20, 1<<20, math.MaxInt),
		MaxSubscriptions:          e.number(server.Get("max_subscriptions"), 100_000, 1, math.MaxInt32),
		MaxSubscriptionsPerCaller: e.number(server.Get("max_subscriptions_per_caller"), 0, 1, math.MaxInt32),
		MaxSubscriptionBytes:      e.number(server.Get("max_subscription_bytes"), 256<<20, 1<<20, math.MaxInt),
	}
	if n := server.Get("metrics_port"); n.IsString() {
		s.MetricsPort = e.text(n, "")
	} else if n != nil {
		s.MetricsPort = string(port(n))
	}
	if n := server.Get("shutdown_delay"); n != nil {
		s.ShutdownDelay = new(e.wait(n, 0))
	}
	level := e.choice(server.Get("log_level"), "info", "debug", "warn", "error")
	_ = s.LogLevel.UnmarshalText([]byte(level)) // choice has reported any other value
	if s.GraphiQLAssets != "" {
		s.GraphiQLAssets = resolvePath(dir, s.GraphiQLAssets)
	}
	for _, origins := range server.Get("cors_origins").Items() {
		list := e.text(origins, "")
		s.CORSOrigins = append(s.CORSOrigins, strings.Fields(strings.ReplaceAll(list, ",", " "))...)
	}
	for _, replica := range database.Get("replicas").Items() {
		if url := e.text(replica, ""); url != "" {
			s.Replicas = append(s.Replicas, url)
		}
	}
	for _, part := range server.Get("error_details").Items() {
		s.ErrorDetails = append(s.ErrorDetails, part.OneOf("hint", "detail", "errcode"))
	}
	return s, e.err
}

// route reads a path in [server.routes]. It returns "-" for false.
func route(n *tomldoc.Node, fallback string) string {
	if n != nil && n.Value == false {
		return "-"
	}
	path := n.Text(fallback)
	if !strings.HasPrefix(path, "/") || strings.ContainsAny(path, "?#% {}") {
		n.Bad("%s cannot be %q", n.Path, path).Fix("write a path such as %q, or false to switch it off", fallback)
		return fallback
	}
	return path
}

// An expander reads settings that may refer to the environment. A mistake in the file is a finding, as for any other
// setting. The first mistake in the environment is kept in err.
type expander struct{ err error }

func refersToEnv(n *tomldoc.Node) bool { return n.IsString() && strings.Contains(n.Text(""), "${") }

// fail records an error that starts with the setting's name, as in "[server] gzip".
func (e *expander) fail(n *tomldoc.Node, format string, args ...any) {
	table, key, _ := strings.Cut(n.Path, ".")
	e.err = cmp.Or(e.err, fmt.Errorf("[%s] %s%w", table, key, fmt.Errorf(format, args...)))
}

func (e *expander) text(n *tomldoc.Node, fallback string) string {
	text, err := template(n, fallback).Expand()
	if err != nil {
		e.fail(n, ": %w", err)
	}
	return strings.TrimSpace(text)
}

// choice reads one of choices. The first is the default.
func (e *expander) choice(n *tomldoc.Node, choices ...string) string {
	if !refersToEnv(n) {
		return n.OneOf(choices...)
	}
	text := strings.ToLower(e.text(n, ""))
	if !slices.Contains(choices, text) {
		e.fail(n, " is one of %s, not %q", strings.Join(choices, ", "), text)
	}
	return text
}

// toggle reads a choice that may also be written as a TOML boolean.
func (e *expander) toggle(n *tomldoc.Node, choices ...string) string {
	if n == nil || n.IsString() {
		return e.choice(n, choices...)
	}
	return strconv.FormatBool(n.Bool(false))
}

func (e *expander) number(n *tomldoc.Node, fallback, least, most int) int {
	if !refersToEnv(n) {
		return n.Int(fallback, least, most)
	}
	text := e.text(n, "")
	number, err := strconv.Atoi(text)
	if err != nil || number < least || number > most {
		e.fail(n, " is a number from %d to %d, not %q", least, most, text)
	}
	return number
}

func (e *expander) wait(n *tomldoc.Node, fallback time.Duration) time.Duration {
	const format = `a duration such as "30s", or "0s" not to wait`
	text := e.text(n, fallback.String())
	d, err := time.ParseDuration(text)
	switch {
	case err == nil && d >= 0:
		return d
	case refersToEnv(n):
		e.fail(n, " is %s; it cannot be %q", format, text)
	default:
		n.Bad("%s cannot be %q", n.Path, text).Fix("use %s", format)
	}
	return fallback
}
