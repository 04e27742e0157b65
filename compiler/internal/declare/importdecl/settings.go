package importdecl

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/tomldecl"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Settings are the tables of fraiseql.toml that declare nothing. The zero value has none.
type Settings struct {
	tables []string
	keys   map[string][][2]string // the keys of each table, with their values as they are written
}

// Set sets a key to a value, which must be valid TOML.
func (s *Settings) Set(table, key, value string) {
	if s.keys == nil {
		s.keys = map[string][][2]string{}
	}
	if s.keys[table] == nil {
		s.tables = append(s.tables, table)
	}
	others := slices.DeleteFunc(s.keys[table], func(pair [2]string) bool { return pair[0] == key })
	s.keys[table] = append(others, [2]string{key, value})
}

// String returns the tables as TOML, each after a blank line.
func (s *Settings) String() string {
	var text strings.Builder
	for _, table := range slices.Sorted(slices.Values(s.tables)) {
		fmt.Fprintf(&text, "\n[%s]\n", table)
		for _, pair := range s.keys[table] {
			fmt.Fprintf(&text, "%s = %s\n", pair[0], pair[1])
		}
	}
	return text.String()
}

// readElsewhere are the top-level members that describe the file itself, or that other parts of this package read.
var readElsewhere = []string{"version", "schema_sdl", "schema_format_version", "_content_hash",
	"includes", "domain_discovery", "types", "enums", "input_types", "interfaces", "unions", "custom_scalars", "queries", "mutations"}

// omittedSections are the omissions among the top-level members. In JSON some of their names end in _config.
var omittedSections = map[string]omission{
	"database":          {diag.Note, "the database is the one in DATABASE_URL, and options of that URL set TLS and the pool"},
	"subscriptions":     {diag.Warning, "with [subscriptions] enabled = true, every query is also a subscription"},
	"observers":         {diag.Warning, "declare [events] with webhooks or Go handlers"},
	"sources":           {diag.Warning, "run scheduled imports outside the gateway"},
	"changelog":         {diag.Warning, "record changes with [events] or [audit]"},
	"fact_tables":       {diag.Warning, "declare a type on the table, and use its aggregate query"},
	"aggregate_queries": {diag.Warning, "declare a type on the table, and use its aggregate query"},
	"analytics":         {diag.Warning, "declare a type on the table, and use its aggregate query"},
	"fragments":         {diag.Warning, "define fragments in the clients' documents"},
	"directives":        {diag.Warning, "remove these directives from the clients' documents"},
	"federation":        {diag.Warning, "see [federation] in the configuration reference"},
	"mcp":               {diag.Warning, "there is no MCP server"},
	"grpc":              {diag.Warning, "[grpc] enabled = true serves the schema, with messages of its own"},
	"hierarchies":       {diag.Warning, "declare a query that calls a function to search the tree"},
	"cost_weights":      {diag.Warning, "set max_cost under [limits]"},
	"crud":              {diag.Warning, "give each mutation a sql_source"},
	"caching":           {diag.Note, "[cache] caches every query until its data changes"},
	"debug":             {diag.Note, "[server] explain lets requests ask for their SQL"},
	"observability":     {diag.Note, "metrics are on by default, and OpenTelemetry's variables turn on traces"},
}

// readSettings reads everything in the project's files that is not a declaration.
func (im *importer) readSettings() {
	for _, root := range im.roots {
		for _, n := range root.Entries() {
			im.readSection(n)
		}
	}
	if !im.camelCase { // FraiseQL then passes the keys of an input as they are
		im.Settings.Set("schema", "json_keys", `"camelCase"`)
	}
}

func (im *importer) readSection(n *node) {
	key := strings.TrimSuffix(n.Key, "_config")
	switch key {
	case "fraiseql":
		for _, inner := range n.Entries() {
			switch {
			case inner.Key == "schema_file" || inner.Key == "output_file":
			case inner.Key == "mutations":
				im.omit(inner, inner.Path, omission{diag.Warning, "a mutation whose function returns mutation_response always has a union"})
			case slices.Contains(readElsewhere, inner.Key):
				im.refuseUnknown(inner)
			default:
				im.readSection(inner)
			}
		}
	case "project", "schema":
		n.Only("name", "version", "description", "database_target").Get("database_target").OneOf("postgresql", "postgres")
	case "server":
		im.readServer(n)
	case "introspection_enabled", "introspection_require_auth":
		im.readIntrospection(n)
	case "naming":
		im.camelCase = n.Get("convention").OneOf("camelCase", "preserve") == "camelCase"
		im.omit(n.Get("acronyms"), n.Path+".acronyms", omission{diag.Note, "a field is found under both address1 and address_1"})
	case "naming_convention":
		im.camelCase = n.OneOf("camelCase", "preserve") == "camelCase"
	case "query_defaults":
		readListArgs(n, im.listDefaults)
	case "validation":
		im.readLimits(n)
	case "rest":
		im.readREST(n)
	case "security":
		im.readSecurity(n)
	case "tenancy":
		im.readTenancy(n)
	case "auth":
		im.readAuth(n)
	case "inject_defaults":
		im.readInjectDefaults(n)
	case "session_variables":
		im.readSessionVariables(n)
	default:
		o, isOmitted := omittedSections[key]
		switch {
		case isOmitted:
			im.omit(n, n.Path, o)
		case !slices.Contains(readElsewhere, n.Key):
			im.refuseUnknown(n)
		}
	}
}

// omittedServer are the omissions in the section server.
var omittedServer = map[string]omission{
	"host":               {diag.Note, "set host under [server]"},
	"port":               {diag.Note, "set port under [server]"},
	"request_timeout_ms": {diag.Note, "see the timeouts under [limits]"},
	"keep_alive_secs":    {diag.Note, "idle connections are closed in any case"},
	"cors":               {diag.Warning, "set cors_origins under [server]"},
	"tls":                {diag.Warning, "leave TLS to a proxy"},
}

func (im *importer) readServer(section *node) {
	for _, n := range section.Entries() {
		o, isOmitted := omittedServer[n.Key]
		switch {
		case isOmitted:
			im.omit(n, n.Path, o)
		case n.Key == "introspection_enabled" || n.Key == "introspection_require_auth":
			im.readIntrospection(n)
		default:
			im.refuseUnknown(n)
		}
	}
	if certificates := section.Get("tls").Get("require_client_cert"); isSet(certificates) {
		im.refuse(certificates, "have a proxy in front of the server check the certificates")
	}
}

// readLimits reads the section validation.
func (im *importer) readLimits(n *node) {
	for _, member := range n.Entries() {
		switch member.Key {
		case "max_query_depth":
			im.setLimit("max_depth", member, 1)
		case "max_page_size":
			im.setLimit("max_rows", member, 1)
		case "max_query_complexity":
			im.omit(member, member.Path, omission{diag.Warning, "set max_cost under [limits], which counts objects"})
		case "introspection_enabled":
			im.readIntrospection(member)
		default:
			im.refuseUnknown(member)
		}
	}
}

// setLimit sets a key of [limits] to a multiple of a number, unless the number is absent or 0.
func (im *importer) setLimit(key string, n *node, factor int) {
	if value := n.Int(0, 0, math.MaxInt32/factor); value > 0 {
		im.Settings.Set("limits", key, strconv.Itoa(value*factor))
	}
}

func (im *importer) readREST(n *node) {
	if !n.Get("enabled").Bool(false) {
		return
	}
	im.Settings.Set("rest", "enabled", "true")
	im.change(n, "REST is turned on, but its default routes, its parameters and its responses differ from FraiseQL's").
		Fix("compare `fraiseql schema --format openapi` with what your clients send")
	if required := n.Get("require_auth"); required.Bool(false) {
		im.needToken(required)
	}
}

// readRoute carries over the REST route of an operation.
func (im *importer) readRoute(n *node, name, usualMethod string) {
	if n == nil {
		return
	}
	method := strings.ToUpper(n.Get("method").Text(usualMethod))
	if (method == "GET") != (usualMethod == "GET") {
		im.omit(n, "the route of "+name, omission{diag.Warning, "a query needs GET, and a mutation any other method"})
		return
	}
	im.Settings.Set("rest.routes", name, tomldecl.Quote(method+" "+n.Get("path").Text("")))
}

// listArgs maps the keys of auto_params and query_defaults to the arguments that they stand for.
var listArgs = map[string]string{"where": "where", "order_by": "orderBy", "limit": "limit", "offset": "offset"}

// readListArgs records in takes which automatic arguments a table turns on or off. A compiled schema starts each key with has_.
func readListArgs(n *node, takes map[string]bool) {
	for _, member := range n.Entries() {
		name := listArgs[strings.TrimPrefix(member.Key, "has_")]
		if name == "" {
			member.Bad("%s is not an automatic argument", member.Path).Fix("use where, order_by, limit or offset")
		}
		takes[name] = member.Bool(true)
	}
}
