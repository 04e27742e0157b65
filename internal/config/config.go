// Package config reads the settings in fraiseql.toml. The compiler reads the declarations in the same file.
//
// [Load] returns a [Config] with defaults filled in, and records each mistake as a finding. Config.Policy goes into the
// artifact. The other settings may refer to the environment, and [Config.Serving] returns those that a server needs.
package config

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// Config is a project's settings, with defaults filled in.
type Config struct {
	Doc *tomldoc.Node // nil when the file could not be parsed
	Dir string        // the folder that paths in the file are relative to

	Packages      []string
	Output        string // joined to Dir
	CamelCaseKeys bool
	Cascade       string // "false", "true" or "auto"; the default for mutations
	CaptureSchema string
	Expose        Expose
	Policy        artifact.Policy

	DatabaseURL, Host, Port Template
	serverRoles             []Template
	serving                 Serving
	servingErr              error

	DevDatabase bool
	DevSQL      []string
	Migrate     Migrate
}

// Default returns the settings of an empty file.
func Default() *Config { return read(nil, ".") }

// Load reads a project file, and adds the mistakes in it to findings. It returns an error only if the file cannot be
// read.
func Load(path string, findings *diag.List) (*Config, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var doc *tomldoc.Node
	text, err := textfile.Decode(raw)
	if err != nil {
		findings.Error(diag.Pos{File: path, Line: 1, Column: 1}, diag.Syntax, "%v", err).Fix("choose UTF-8 in your editor's save dialog")
	} else {
		doc = tomldoc.Parse(path, text, findings)
	}
	if IsFraiseQL(doc) {
		findings.Error(doc.Pos, diag.OtherFormat, "this is a project of FraiseQL, which has other keys").Fix("convert it with `fraiseql import %s`", filepath.Base(path))
		doc = nil
	}
	return read(doc, filepath.Dir(path)), nil
}

func read(doc *tomldoc.Node, dir string) *Config {
	doc.Only("schema", "database", "server", "dev", "migrate", "auth", "limits", "requests", "idempotency", "subscriptions",
		"cache", "cascade", "expose", "mutation_status", "sqlstate", "rest", "grpc", "audit", "federation",
		"types", "unions", "enums", "inputs", "errors", "queries", "lookups", "mutations", "events", "delivery")
	schema := doc.Get("schema").Only("packages", "resolvers", "output", "naming", "json_keys")
	database := doc.Get("database").Only("url", "replicas", "max_waiting", "pipeline_commits", "startup_wait", "server_roles")
	server := doc.Get("server").Only("host", "port", "graphiql", "graphiql_assets", "explain", "metrics", "cors_origins", "gzip",
		"trusted_proxies", "error_details", "log_level", "log_format", "routes", "metrics_port", "shutdown_delay", "max_connections",
		"max_in_flight_bytes", "max_subscriptions", "max_subscriptions_per_caller", "max_subscription_bytes")
	dev := doc.Get("dev").Only("database", "sql")
	cascade := doc.Get("cascade").Only("enabled", "shape", "max_updated", "max_deleted", "max_bytes", "capture_schema")

	cfg := &Config{
		Doc:           doc,
		Dir:           dir,
		Packages:      schema.Get("packages").Strings(),
		Output:        resolvePath(dir, schema.Get("output").Text("schema.compiled.json")),
		CamelCaseKeys: schema.Get("json_keys").OneOf("snake_case", "camelCase") == "camelCase",
		Cascade:       cascadeMode(cascade.Get("enabled")),
		CaptureSchema: reservedSchema(cascade.Get("capture_schema"), "fraiseql_capture"),
		Expose:        expose(doc.Get("expose")),
		DatabaseURL:   template(database.Get("url"), "${DATABASE_URL}"),
		serverRoles:   serverRoles(database.Get("server_roles")),
		Host:          template(server.Get("host"), "127.0.0.1"),
		Port:          port(server.Get("port")),
		DevDatabase:   dev.Get("database").Bool(false),
		DevSQL:        dev.Get("sql").Strings(),
		Migrate:       migrate(doc.Get("migrate")),
		Policy: artifact.Policy{
			Limits: limits(doc.Get("limits")),
			Cascade: artifact.CascadePolicy{
				JSONShape:  cascade.Get("shape").OneOf("typed", "json") == "json",
				MaxUpdated: cascade.Get("max_updated").Int(500, 1, math.MaxInt32),
				MaxDeleted: cascade.Get("max_deleted").Int(100, 1, math.MaxInt32),
				MaxBytes:   cascade.Get("max_bytes").Int(5<<20, 1, 1<<30),
			},
			Requests:         requests(doc.Get("requests"), dir),
			Auth:             auth(doc.Get("auth"), dir),
			Audit:            audit(doc.Get("audit")),
			IdempotencyTTLMS: idempotency(doc.Get("idempotency")),
			HasuraNames:      schema.Get("naming").OneOf("graphql", "hasura") == "hasura",
			Statuses:         statuses(doc.Get("mutation_status")),
		},
	}
	cfg.serving, cfg.servingErr = serving(server, database, doc.Get("delivery"), dir)
	cfg.Policy.SQLStates = sqlstates(doc.Get("sqlstate"), cfg.Policy.Statuses)
	live(doc, &cfg.Policy)
	cfg.Policy.REST = rest(doc.Get("rest"), cfg.Policy.Requests)
	cfg.Policy.GRPC = grpc(doc.Get("grpc"), cfg.Policy.Requests)
	cfg.Policy.Federation = federation(doc.Get("federation"), cfg.Policy.Requests)
	return cfg
}

// Inputs returns the files and folders, named in the settings, whose content goes into the artifact. They may not exist.
func (c *Config) Inputs() (paths []string) {
	named := []*tomldoc.Node{c.Doc.Get("schema").Get("resolvers"), c.Doc.Get("requests").Get("trusted_documents"), c.Doc.Get("auth").Get("public_key")}
	for _, n := range named {
		if n.IsString() && n.Text("") != "" && !refersToEnv(n) && !strings.Contains(n.Text(""), "-----BEGIN") {
			paths = append(paths, resolvePath(c.Dir, n.Text("")))
		}
	}
	return paths
}

// Path returns a path from the project file, joined to the project's folder unless it is absolute.
func (c *Config) Path(path string) string { return resolvePath(c.Dir, path) }

// resolvePath returns a path from the project file, joined to dir unless it is absolute.
func resolvePath(dir, path string) string {
	path = filepath.FromSlash(path)
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func cascadeMode(n *tomldoc.Node) string {
	if n.IsString() {
		return n.OneOf("false", "true", "auto")
	}
	return strconv.FormatBool(n.Bool(false))
}

// ownSchemaName requires a prefix, so that `fraiseql sql` cannot replace or drop functions in one of the user's schemas.
var ownSchemaName = regexp.MustCompile(`^fraiseql_[a-z0-9_]{1,40}$`)

// reservedSchema reads the name of a PostgreSQL schema that fraiseql manages.
func reservedSchema(n *tomldoc.Node, fallback string) string {
	name := strings.ToLower(n.Text(fallback))
	if !ownSchemaName.MatchString(name) {
		n.Bad("%s cannot be %q", n.Path, n.Value).Fix("use fraiseql_ and then up to 40 letters, digits and _")
		return fallback
	}
	return name
}

func port(n *tomldoc.Node) Template {
	if n.IsString() {
		return template(n, "")
	}
	return Template(strconv.Itoa(n.Int(8080, 0, math.MaxUint16)))
}
