package importdecl

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/declare/tomldecl"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// rules are the project's rules of access.
type rules struct {
	reason      *node    // the first rule that needs a token; nil if there is none
	hasKeys     bool     // the settings say where a provider publishes its keys
	roles       []string // the roles that declarations are restricted to
	definitions []roleDefinition
	// These are the server's settings introspection_enabled and introspection_require_auth, or nil.
	introspection, introspectionNeedsToken *node
	tenantClaim                            string             // set if rows are isolated by the fields that have the directive tenant_id
	defaults                               map[string][]*node // the entries of inject_defaults for "base", "queries" and "mutations"
}

type roleDefinition struct {
	name   string
	scopes []string
}

// omittedSecurity are the omissions in the section security. None of them keeps a caller out, so to omit one opens nothing.
var omittedSecurity = map[string]omission{
	"api_keys":           {diag.Warning, "give these callers tokens, or identify them in a Go program"},
	"service_accounts":   {diag.Warning, "give these callers tokens, or identify them in a Go program"},
	"default_role":       {diag.Warning, "a token without a role now has no scopes; to change that, set default_role under [auth]"},
	"pkce":               {diag.Warning, "clients must get their tokens from the provider"},
	"state_encryption":   {diag.Note, "there is no login flow whose state could be encrypted"},
	"audit_logging":      {diag.Warning, "turn on [audit]"},
	"cost_budget":        {diag.Warning, "set max_cost and rate_per_minute under [limits]"},
	"error_sanitization": {diag.Note, "the database's errors are hidden from clients by default"},
	"constant_time":      {diag.Note, "signatures are always compared in constant time"},
	"enterprise":         {diag.Warning, "see [audit], and rate_per_minute under [limits]"},
}

// unenforceable are the rules in the section security that cannot be carried over, with what to do instead.
var unenforceable = map[string]string{
	"rules":                  "write it as a policy of row-level security",
	"policies":               "write it as a policy of row-level security, or as roles",
	"field_auth":             "give the fields roles",
	"persisted_queries_only": "set trusted_documents under [requests]",
	"trusted_documents":      "set trusted_documents under [requests]",
	"token_revocation":       "use tokens that expire soon, or check a list of revoked tokens in a policy",
}

// refuse reports a rule for the whole project that cannot be enforced. Nothing is then imported.
func (im *importer) refuse(n *node, instead string) {
	im.Findings.Error(n.Pos, diag.AccessRule, "%s is a rule of access that cannot be carried over", n.Path).
		Fix("remove it and import again; then, before you serve the result, %s", instead)
}

func (im *importer) refuseUnknown(n *node) {
	im.Findings.Error(n.Pos, diag.AccessRule, "%q is unknown, and could be a rule of access", n.Path).Fix("if it is not one, remove it and import again")
}

// needToken records a rule that can be enforced only if callers have tokens.
func (im *importer) needToken(rule *node) { im.rules.reason = cmp.Or(im.rules.reason, rule) }

func (im *importer) readSecurity(section *node) {
	for _, n := range section.Entries() {
		switch n.Key {
		case "role_definitions":
			for _, role := range n.Items() {
				role.Only("name", "description", "scopes")
				d := roleDefinition{role.Get("name").Text(""), role.Get("scopes").Strings()}
				im.settle("the role "+d.name, role, tomldecl.Array(d.scopes))
				im.rules.definitions = append(im.rules.definitions, d)
			}
		case "default_policy":
			if n.OneOf("authenticated", "public") == "authenticated" {
				im.needToken(n)
			}
		case "multi_tenant", "rls":
			if isSet(n) {
				im.needToken(n)
			}
		case "tenancy":
			im.readTenancy(n)
		case "rate_limiting":
			im.readRate(n)
		default:
			im.readOtherSecurity(n)
		}
	}
}

func (im *importer) readOtherSecurity(n *node) {
	o, isOmitted := omittedSecurity[n.Key]
	switch {
	case isOmitted:
		im.omit(n, n.Path, o)
		if isSet(n) && (n.Key == "api_keys" || n.Key == "service_accounts" || n.Key == "pkce") {
			im.needToken(n)
		}
	case unenforceable[n.Key] == "":
		im.refuseUnknown(n)
	case isSet(n):
		im.refuse(n, unenforceable[n.Key])
	}
}

func (im *importer) readRate(n *node) {
	if !isSet(n) {
		return
	}
	im.setLimit("rate_per_minute", n.Get("requests_per_second"), 60)
	if n.Get("requests_per_second").Int(0, 0, 1<<24) > 0 {
		im.setLimit("rate_burst", n.Get("burst_size"), 1)
	}
	im.change(n, "of %s, only requests_per_second and burst_size are carried over, as a limit for each caller", n.Path).
		Fix("check rate_per_minute under [limits], and behind a proxy set trusted_proxies under [server]")
}

func (im *importer) readTenancy(n *node) {
	switch n.Only("mode", "tenant_claim").Get("mode").OneOf("none", "row", "schema") {
	case "row":
		im.rules.tenantClaim = n.Get("tenant_claim").Text("tenant_id")
		im.settle("the tenant's claim", n, im.rules.tenantClaim)
		im.needToken(n)
	case "schema":
		im.refuse(n.Get("mode"), "isolate the tenants with row-level security")
	}
}

// checkTenancy warns about an operation that row tenancy does not apply to. As in FraiseQL, it applies only where the result has a
// field with the directive tenant_id.
func (im *importer) checkTenancy(op *operation, section string) {
	claim := "jwt:" + im.rules.tenantClaim
	if im.rules.tenantClaim == "" || slices.ContainsFunc(op.Args, func(arg *artifact.Field) bool { return arg.Inject == claim }) {
		return
	}
	effect := "is not filtered by tenant"
	if section == "mutations" {
		effect = "is not passed the tenant"
	}
	im.Findings.Warn(op.node.Pos, diag.AccessRule, "%s %s, here or in FraiseQL, although the tenancy mode is row", op.Name, effect).
		Fix("unless its rows are shared or have row-level security, give it an argument with inject = %q, or give its type's tenant field the directive tenant_id and import again", claim)
}

// readAuth reads how tokens are verified.
func (im *importer) readAuth(section *node) {
	im.needToken(section)
	im.rules.hasKeys = section.Get("jwks_uri") != nil
	for _, n := range section.Entries() {
		im.settle("auth."+n.Key, n, fmt.Sprint(n.Value))
		switch n.Key {
		case "issuer":
			im.Settings.Set("auth", "issuer", tomldecl.Quote(n.Text("")))
		case "jwks_uri":
			im.Settings.Set("auth", "jwks_url", tomldecl.Quote(n.Text("")))
		case "audience":
			im.Settings.Set("auth", "audience", tomldecl.Array(append([]string{n.Text("")}, section.Get("additional_audiences").Strings()...)))
		case "allowed_algorithms":
			if isSet(n) {
				im.Settings.Set("auth", "algorithms", tomldecl.Array(n.Strings()))
			}
		case "require_jti":
			if isSet(n) {
				im.refuse(n, "check the claim jti in a policy")
			}
		case "additional_audiences", "required":
		case "jwks_cache_ttl_secs", "clock_skew_secs", "scope_claim":
			im.omit(n, n.Path, omission{diag.Note, "see the reference for [auth]"})
		case "me", "discovery_url", "client_id", "client_secret_env", "server_redirect_uri", "social", "local":
			im.omit(n, n.Path, omission{diag.Warning, "clients must get their tokens from the provider, or from a login function"})
		default:
			im.refuseUnknown(n)
		}
	}
}

// readSessionVariables reads the settings that policies take from claims.
func (im *importer) readSessionVariables(section *node) {
	section.Only("variables", "inject_started_at")
	for _, n := range section.Get("variables").Items() {
		if n.Get("source").Text("") != "jwt" {
			im.refuse(n, "take the setting from a claim under [auth.settings], or set it with ALTER DATABASE")
			continue
		}
		n.Only("name", "source", "claim")
		im.needToken(n)
		im.settle("the session variable "+n.Get("name").Text(""), n, n.Get("claim").Text(""))
		im.Settings.Set("auth.settings", tomldecl.Quote(n.Get("name").Text("")), tomldecl.Quote("jwt:"+n.Get("claim").Text("")))
	}
}

// readInjectDefaults reads the claims that every query or mutation takes. In TOML, those of base are not in a table of their own.
func (im *importer) readInjectDefaults(section *node) {
	if im.rules.defaults == nil {
		im.rules.defaults = map[string][]*node{}
	}
	for _, n := range section.Entries() {
		kind, entries := "base", []*node{n}
		if n.Key == "base" || n.Key == "queries" || n.Key == "mutations" {
			kind, entries = n.Key, n.Entries()
		}
		for _, entry := range entries {
			im.settle("inject_defaults."+kind+"."+entry.Key, entry, readInjection(entry).claim)
		}
		im.rules.defaults[kind] = append(im.rules.defaults[kind], entries...)
	}
}

// An injection is an argument that comes from a claim.
type injection struct {
	at          *node
	name, claim string // claim is empty if the source is not a claim
}

// injections returns the arguments that an operation of a kind takes from claims, in the order in which FraiseQL passes them.
func (im *importer) injections(n *node, kind string, result *declared) (all []injection) {
	index := func(name string) int { return slices.IndexFunc(all, func(i injection) bool { return i.name == name }) }
	for _, entry := range cmp.Or(n.Get("inject_params"), n.Get("inject")).Entries() {
		all = append(all, readInjection(entry))
	}
	own := len(all)
	for _, entry := range slices.Concat(im.rules.defaults["base"], im.rules.defaults[kind]) {
		i := index(entry.Key)
		switch {
		case i < 0:
			all = append(all, readInjection(entry))
		case i >= own:
			all[i] = readInjection(entry)
		}
	}
	for _, f := range result.tenantFields {
		if index(nameOf(f)) < 0 {
			all = append(all, injection{f, nameOf(f), im.rules.tenantClaim})
		}
	}
	return all
}

// readInjection reads an entry that is either "jwt:claim" or a table of source and claim.
func readInjection(n *node) injection {
	var source, claim string
	if n.IsTable() {
		source, claim = n.Only("source", "claim").Get("source").Text(""), n.Get("claim").Text("")
	} else {
		source, claim, _ = strings.Cut(n.Text(""), ":")
	}
	if source != "jwt" {
		claim = ""
	}
	return injection{n, n.Key, claim}
}

// roleName matches the roles that can be carried over as roles of PostgreSQL.
var roleName = regexp.MustCompile(`^[\w][\w.:-]{0,62}$`)

// requiredRole reads requires_role. ok is false if the declaration is left out because of it.
func (im *importer) requiredRole(n *node, what string) (roles []string, ok bool) {
	rule := n.Get("requires_role")
	if rule == nil {
		return nil, true
	}
	role := rule.Text("")
	if !roleName.MatchString(role) {
		im.withhold(rule, what, "it requires the role %q, which cannot be carried over as a role of PostgreSQL", role).Fix("rename the role")
		return nil, false
	}
	return im.restrictTo(rule, []string{role}), true
}

// requiredScope reads requires_scope, and returns the roles that have the scope. ok is false if the field is left out because of it.
func (im *importer) requiredScope(n *node, what string) (roles []string, ok bool) {
	rule := n.Get("requires_scope")
	if rule == nil {
		return nil, true
	}
	scope := rule.Text("")
	for _, role := range im.rules.definitions {
		has := slices.ContainsFunc(role.scopes, func(granted string) bool { return grants(granted, scope) })
		if has && roleName.MatchString(role.name) && !slices.Contains(roles, role.name) {
			roles = append(roles, role.name)
		}
	}
	if roles == nil {
		im.withhold(rule, what, "it requires the scope %q, which no role in security.role_definitions has", scope).
			Fix("declare the field with the roles that may read it")
		return nil, false
	}
	if n.Get("on_deny").OneOf("reject", "mask") == "mask" {
		im.change(n.Get("on_deny"), "other roles that select %s are refused, and do not get null", what).Fix("have their clients skip the field")
	}
	return im.restrictTo(rule, roles), true
}

// grants reports whether a role's scope covers a required one. A * stands for the rest, but only after a colon or a dot, or alone.
func grants(granted, required string) bool {
	prefix, isPattern := strings.CutSuffix(granted, "*")
	atBoundary := prefix == "" || strings.HasSuffix(prefix, ":") || strings.HasSuffix(prefix, ".")
	return granted == required || isPattern && atBoundary && strings.HasPrefix(required, prefix)
}

// restrictTo records that a rule names some roles, and returns them.
func (im *importer) restrictTo(rule *node, roles []string) []string {
	im.needToken(rule)
	for _, role := range roles {
		if !slices.Contains(im.rules.roles, role) {
			im.rules.roles = append(im.rules.roles, role)
		}
	}
	return roles
}

// readIntrospection reads introspection_enabled or introspection_require_auth.
func (im *importer) readIntrospection(n *node) {
	im.settle(n.Key, n, strconv.FormatBool(n.Bool(false)))
	if n.Key == "introspection_enabled" {
		im.rules.introspection = n
	} else {
		im.rules.introspectionNeedsToken = n
	}
}

// finishIntrospection turns introspection off unless FraiseQL offered it to every caller that can get in here. There it is off by
// default, and when it is on, it needs a token by default.
func (im *importer) finishIntrospection() {
	r := &im.rules
	const turnOn = "to let tools read the schema, set introspection = true under [requests]"
	switch {
	case r.introspection == nil:
		im.Findings.Add(diag.Note, im.Pos(nil), diag.ImportedAs, "introspection is off, as it is by default in FraiseQL").Fix(turnOn)
	case !r.introspection.Bool(false):
	case r.reason == nil && r.introspectionNeedsToken.Bool(true):
		im.withhold(r.introspection, "introspection", "it needs a token, but no request here has one").Fix(turnOn)
	default:
		return
	}
	im.Settings.Set("requests", "introspection", "false")
}

// finishAuth completes [auth], if any rule needs it. A token with none of the roles gets one that no rule names.
func (im *importer) finishAuth() {
	r := &im.rules
	if r.reason == nil {
		im.Findings.Warn(im.Pos(nil), diag.AccessRule, "these files have no rule of access that needs a token, so anyone who can reach the server can use everything").
			Fix("if FraiseQL's server asked for tokens through its own settings or its environment, add [auth]")
		return
	}
	others := model.Numbered("authenticated", func(name string) bool { return slices.Contains(r.roles, name) })
	roles := append(slices.Clone(r.roles), others)
	keys := ""
	if !r.hasKeys {
		im.Settings.Set("auth", "jwt_secret", `"${JWT_SECRET}"`)
		keys = "; set JWT_SECRET, or put your provider's jwks_url under [auth]"
	}
	im.Settings.Set("auth", "role_claim", `"roles"`)
	im.Settings.Set("auth", "roles", tomldecl.Array(roles))
	im.Settings.Set("auth", "default_role", tomldecl.Quote(others))
	im.change(r.reason, "because of %s, every request needs a token, and runs as the first of these roles of PostgreSQL that its claim roles lists, or else as the last: %s",
		r.reason.Path, strings.Join(roles, ", ")).
		Fix("create the roles, and grant them the views and functions%s", keys)
}
