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

// Deployment is the settings in [server] and [database] that only `run` uses, as they are written. None of them goes
// into the artifact.
type Deployment struct {
	GraphiQL, GraphiQLAssets, Explain, Metrics, Gzip, TrustedProxies, LogLevel, LogFormat Template
	MaxWaiting, StartupWait, PipelineCommits                                              Template

	CORSOrigins, Replicas []Template
	ErrorDetails          []string
	Routes                Routes
}

// Routes is [server.routes]. A path that is switched off is "-".
type Routes struct{ GraphQL, GraphiQL, Health, Readiness, Metrics, REST string }

// Serving is a Deployment in one environment.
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

// In each list of choices the first is the default.
var (
	offOrOn    = []string{"false", "true"}
	onOrOff    = []string{"true", "false"}
	automatic  = []string{"auto", "true", "false"}
	logLevels  = []string{"info", "debug", "warn", "error"}
	logFormats = []string{"text", "json"}
)

const (
	mostProxies = 100
	waitMend    = `a duration such as "30s", or "0s" not to wait`
)

func deployment(server, database *tomldoc.Node) Deployment {
	routes := server.Get("routes").Only("graphql", "graphiql", "health", "readiness", "metrics", "rest")
	d := Deployment{
		GraphiQL:        toggle(server.Get("graphiql"), automatic),
		GraphiQLAssets:  template(server.Get("graphiql_assets"), ""),
		Explain:         toggle(server.Get("explain"), offOrOn),
		Metrics:         toggle(server.Get("metrics"), onOrOff),
		Gzip:            toggle(server.Get("gzip"), onOrOff),
		TrustedProxies:  number(server.Get("trusted_proxies"), 0, 0, mostProxies),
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

// deferred reports whether a value can be checked only once the environment is known.
func deferred(n *tomldoc.Node) bool { return n.IsString() && strings.Contains(n.Text(""), "${") }

func choice(n *tomldoc.Node, choices []string) Template {
	if deferred(n) {
		return template(n, "")
	}
	return Template(n.OneOf(choices...))
}

func toggle(n *tomldoc.Node, choices []string) Template {
	if n == nil || n.IsString() {
		return choice(n, choices)
	}
	return Template(strconv.FormatBool(n.Bool(false)))
}

func number(n *tomldoc.Node, fallback, least, most int) Template {
	if deferred(n) {
		return template(n, "")
	}
	return Template(strconv.Itoa(n.Int(fallback, least, most)))
}

func wait(n *tomldoc.Node) Template {
	const usual = "30s"
	t := template(n, usual)
	if d, err := time.ParseDuration(string(t)); !deferred(n) && (err != nil || d < 0) {
		n.Bad("%s cannot be %q", n.Path, t).Fix("use %s", waitMend)
		return usual
	}
	return t
}

func templates(list *tomldoc.Node) (all []Template) {
	for _, item := range list.Items() {
		all = append(all, template(item, ""))
	}
	return all
}

func route(n *tomldoc.Node, usual string) string {
	if n != nil && n.Value == false {
		return "-"
	}
	path := n.Text(usual)
	if !strings.HasPrefix(path, "/") || strings.ContainsAny(path, "?#% {}") {
		n.Bad("%s cannot be %q", n.Path, path).Fix("write a path such as %q, or false to switch it off", usual)
		return usual
	}
	return path
}

// Serving reads the environment. The error is about the first setting that it leaves without a good value.
func (c *Config) Serving() (Serving, error) {
	var e expansion
	d := c.Deployment
	s := Serving{
		GraphiQL:        e.choice("[server] graphiql", d.GraphiQL, automatic),
		GraphiQLAssets:  e.text("[server] graphiql_assets", d.GraphiQLAssets),
		Explain:         e.choice("[server] explain", d.Explain, offOrOn) == "true",
		Metrics:         e.choice("[server] metrics", d.Metrics, onOrOff) == "true",
		Gzip:            e.choice("[server] gzip", d.Gzip, onOrOff) == "true",
		TrustedProxies:  e.number("[server] trusted_proxies", d.TrustedProxies, 0, mostProxies),
		LogJSON:         e.choice("[server] log_format", d.LogFormat, logFormats) == "json",
		MaxWaiting:      e.number("[database] max_waiting", d.MaxWaiting, 1, math.MaxInt32),
		StartupWait:     e.wait("[database] startup_wait", d.StartupWait),
		PipelineCommits: e.choice("[database] pipeline_commits", d.PipelineCommits, offOrOn) == "true",
		ErrorDetails:    d.ErrorDetails,
		Routes:          d.Routes,
	}
	e.fail(s.LogLevel.UnmarshalText([]byte(e.choice("[server] log_level", d.LogLevel, logLevels))))
	if s.GraphiQLAssets != "" {
		s.GraphiQLAssets = within(c.Dir, s.GraphiQLAssets)
	}
	for _, origins := range d.CORSOrigins {
		s.CORSOrigins = append(s.CORSOrigins, strings.Fields(strings.ReplaceAll(e.text("[server] cors_origins", origins), ",", " "))...)
	}
	for _, replica := range d.Replicas {
		if url := e.text("[database] replicas", replica); url != "" {
			s.Replicas = append(s.Replicas, url)
		}
	}
	return s, e.err
}

// An expansion keeps the first error of the settings that it expands.
type expansion struct{ err error }

func (e *expansion) fail(err error) { e.err = cmp.Or(e.err, err) }

func (e *expansion) text(key string, t Template) string {
	text, err := t.Expand()
	if err != nil {
		e.fail(fmt.Errorf("%s: %w", key, err))
	}
	return strings.TrimSpace(text)
}

func (e *expansion) choice(key string, t Template, choices []string) string {
	text := strings.ToLower(e.text(key, t))
	if !slices.Contains(choices, text) {
		e.fail(fmt.Errorf("%s is one of %s, not %q", key, strings.Join(choices, ", "), text))
	}
	return text
}

func (e *expansion) number(key string, t Template, least, most int) int {
	text := e.text(key, t)
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		e.fail(fmt.Errorf("%s is a number from %d to %d, not %q", key, least, most, text))
	}
	return n
}

func (e *expansion) wait(key string, t Template) time.Duration {
	text := e.text(key, t)
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		e.fail(fmt.Errorf("%s is %s; it cannot be %q", key, waitMend, text))
	}
	return d
}
