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

// Deployment holds the settings in [server] and [database] that only `fraiseql run` uses, with their references to the
// environment not yet expanded. None of them goes into the artifact.
type Deployment struct {
	GraphiQL, GraphiQLAssets, Explain, Metrics, Gzip, TrustedProxies, LogLevel, LogFormat Template
	MaxWaiting, StartupWait, PipelineCommits                                              Template

	CORSOrigins, Replicas []Template
	ErrorDetails          []string
	Routes                Routes
}

// Routes is [server.routes]. A path that is switched off is "-".
type Routes struct{ GraphQL, GraphiQL, Health, Readiness, Metrics, REST string }

// Serving is a Deployment whose references to the environment have been expanded and whose values have been checked.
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
}

// In each list of choices, the first is the default.
var (
	offOrOn    = []string{"false", "true"}
	onOrOff    = []string{"true", "false"}
	automatic  = []string{"auto", "true", "false"}
	logLevels  = []string{"info", "debug", "warn", "error"}
	logFormats = []string{"text", "json"}
)

const (
	maxProxies = 100
	waitFormat = `a duration such as "30s", or "0s" not to wait`
)

func deployment(server, database *tomldoc.Node) Deployment {
	routes := server.Get("routes").Only("graphql", "graphiql", "health", "readiness", "metrics", "rest")
	d := Deployment{
		GraphiQL:        toggle(server.Get("graphiql"), automatic),
		GraphiQLAssets:  template(server.Get("graphiql_assets"), ""),
		Explain:         toggle(server.Get("explain"), offOrOn),
		Metrics:         toggle(server.Get("metrics"), onOrOff),
		Gzip:            toggle(server.Get("gzip"), onOrOff),
		TrustedProxies:  number(server.Get("trusted_proxies"), 0, 0, maxProxies),
		LogLevel:        choice(server.Get("log_level"), logLevels),
		LogFormat:       choice(server.Get("log_format"), logFormats),
		CORSOrigins:     templates(server.Get("cors_origins")),
		MaxWaiting:      number(database.Get("max_waiting"), 1000, 1, math.MaxInt32),
		StartupWait:     wait(database.Get("startup_wait")),
		PipelineCommits: toggle(database.Get("pipeline_commits"), offOrOn),
		Replicas:        templates(database.Get("replicas")),
		Routes: Routes{
			GraphQL:   route(routes.Get("graphql"), "/graphql"),
			GraphiQL:  route(routes.Get("graphiql"), "/graphiql"),
			Health:    route(routes.Get("health"), "/health"),
			Readiness: route(routes.Get("readiness"), "/readiness"),
			Metrics:   route(routes.Get("metrics"), "/metrics"),
			REST:      route(routes.Get("rest"), "/rest/v1"),
		},
	}
	for _, part := range server.Get("error_details").Items() {
		d.ErrorDetails = append(d.ErrorDetails, part.OneOf("hint", "detail", "errcode"))
	}
	return d
}

// refersToEnv reports whether a value refers to the environment, and so can be checked only after it is expanded.
func refersToEnv(n *tomldoc.Node) bool { return n.IsString() && strings.Contains(n.Text(""), "${") }

func choice(n *tomldoc.Node, choices []string) Template {
	if refersToEnv(n) {
		return template(n, "")
	}
	return Template(n.OneOf(choices...))
}

// toggle reads a choice that may also be written as a TOML boolean.
func toggle(n *tomldoc.Node, choices []string) Template {
	if n == nil || n.IsString() {
		return choice(n, choices)
	}
	return Template(strconv.FormatBool(n.Bool(false)))
}

func number(n *tomldoc.Node, fallback, least, most int) Template {
	if refersToEnv(n) {
		return template(n, "")
	}
	return Template(strconv.Itoa(n.Int(fallback, least, most)))
}

func wait(n *tomldoc.Node) Template {
	const fallback = "30s"
	t := template(n, fallback)
	d, err := time.ParseDuration(string(t))
	if !refersToEnv(n) && (err != nil || d < 0) {
		n.Bad("%s cannot be %q", n.Path, t).Fix("use %s", waitFormat)
		return fallback
	}
	return t
}

func templates(list *tomldoc.Node) (all []Template) {
	for _, item := range list.Items() {
		all = append(all, template(item, ""))
	}
	return all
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

// Serving expands the deployment settings from the environment. The error describes the first setting that has no valid
// value.
func (c *Config) Serving() (Serving, error) {
	var e expander
	d := c.Deployment
	s := Serving{
		GraphiQL:        e.choice("[server] graphiql", d.GraphiQL, automatic),
		GraphiQLAssets:  e.text("[server] graphiql_assets", d.GraphiQLAssets),
		Explain:         e.choice("[server] explain", d.Explain, offOrOn) == "true",
		Metrics:         e.choice("[server] metrics", d.Metrics, onOrOff) == "true",
		Gzip:            e.choice("[server] gzip", d.Gzip, onOrOff) == "true",
		TrustedProxies:  e.number("[server] trusted_proxies", d.TrustedProxies, 0, maxProxies),
		LogJSON:         e.choice("[server] log_format", d.LogFormat, logFormats) == "json",
		MaxWaiting:      e.number("[database] max_waiting", d.MaxWaiting, 1, math.MaxInt32),
		StartupWait:     e.wait("[database] startup_wait", d.StartupWait),
		PipelineCommits: e.choice("[database] pipeline_commits", d.PipelineCommits, offOrOn) == "true",
		ErrorDetails:    d.ErrorDetails,
		Routes:          d.Routes,
	}
	e.fail(s.LogLevel.UnmarshalText([]byte(e.choice("[server] log_level", d.LogLevel, logLevels))))
	if s.GraphiQLAssets != "" {
		s.GraphiQLAssets = resolvePath(c.Dir, s.GraphiQLAssets)
	}
	for _, origins := range d.CORSOrigins {
		list := e.text("[server] cors_origins", origins)
		s.CORSOrigins = append(s.CORSOrigins, strings.Fields(strings.ReplaceAll(list, ",", " "))...)
	}
	for _, replica := range d.Replicas {
		if url := e.text("[database] replicas", replica); url != "" {
			s.Replicas = append(s.Replicas, url)
		}
	}
	return s, e.err
}

// An expander expands and parses settings, and keeps the first error.
type expander struct{ err error }

func (e *expander) fail(err error) { e.err = cmp.Or(e.err, err) }

func (e *expander) text(key string, t Template) string {
	text, err := t.Expand()
	if err != nil {
		e.fail(fmt.Errorf("%s: %w", key, err))
	}
	return strings.TrimSpace(text)
}

func (e *expander) choice(key string, t Template, choices []string) string {
	text := strings.ToLower(e.text(key, t))
	if !slices.Contains(choices, text) {
		e.fail(fmt.Errorf("%s is one of %s, not %q", key, strings.Join(choices, ", "), text))
	}
	return text
}

func (e *expander) number(key string, t Template, least, most int) int {
	text := e.text(key, t)
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		e.fail(fmt.Errorf("%s is a number from %d to %d, not %q", key, least, most, text))
	}
	return n
}

func (e *expander) wait(key string, t Template) time.Duration {
	text := e.text(key, t)
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		e.fail(fmt.Errorf("%s is %s; it cannot be %q", key, waitFormat, text))
	}
	return d
}
