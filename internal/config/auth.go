package config

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// auth reads [auth]. Its findings never quote a key or a secret, because findings end up in build logs.
func auth(table *tomldoc.Node, dir string) *artifact.Auth {
	table.Only("jwt_secret", "public_key", "private_key", "jwks_url", "algorithms", "issuer", "audience", "leeway",
		"role_claim", "roles", "anonymous_role", "default_role", "token_type", "token_lifetime", "settings")
	if !table.IsTable() {
		return nil
	}
	a := &artifact.Auth{
		Secret:          secret(table.Get("jwt_secret"), "JWT_SECRET"),
		PrivateKey:      secret(table.Get("private_key"), "JWT_PRIVATE_KEY"),
		JWKSURL:         jwksURL(table.Get("jwks_url")),
		Issuer:          nonEmptyTemplate(table.Get("issuer")),
		Audience:        audience(table.Get("audience")),
		LeewayMS:        duration(table.Get("leeway"), "10s", "0s", "5m"),
		RoleClaim:       nonEmptyText(table.Get("role_claim"), "role"),
		AnonymousRole:   role(table.Get("anonymous_role")),
		DefaultRole:     role(table.Get("default_role")),
		TokenType:       nonEmptyText(table.Get("token_type"), ""),
		TokenLifetimeMS: duration(table.Get("token_lifetime"), "1h", "1s", "8760h"),
	}
	var keys []any
	a.PublicKey, keys = publicKey(table.Get("public_key"), dir)
	a.Algorithms = algorithms(table, keys)
	for _, n := range table.Get("roles").Items() {
		if name := role(n); name != "" && !slices.Contains(a.Roles, name) {
			a.Roles = append(a.Roles, name)
		}
	}
	a.Settings = claimSettings(table.Get("settings"))
	checkKeys(table)
	checkRoles(table, a)
	checkForeignTokens(table, a)
	return a
}

// checkForeignTokens reports settings that would accept tokens signed for another application or tenant.
func checkForeignTokens(table *tomldoc.Node, a *artifact.Auth) {
	problem, fix := a.ForeignTokens(string(a.JWKSURL))
	// An audience or issuer that is present but invalid has already been reported.
	isMissing := table.Get("audience") == nil || len(a.Audience) > 0 && table.Get("issuer") == nil
	if problem != "" && isMissing {
		table.Get("jwks_url").Bad("%s", problem).Fix("%s", fix)
	}
}

// firstOf returns the entry for the first of the keys that the table has, or nil.
func firstOf(table *tomldoc.Node, keys ...string) *tomldoc.Node {
	for _, key := range keys {
		if n := table.Get(key); n != nil {
			return n
		}
	}
	return nil
}

// checkKeys reports more than one kind of key, and settings that need a key when there is none.
func checkKeys(table *tomldoc.Node) {
	kinds := slices.DeleteFunc([]*tomldoc.Node{table.Get("jwt_secret"), firstOf(table, "public_key", "private_key"), table.Get("jwks_url")},
		func(n *tomldoc.Node) bool { return n == nil })
	if len(kinds) > 1 {
		kinds[1].Bad("%s cannot be used with %s", kinds[1].Path, kinds[0].Key).Fix("keep one of them")
	}
	if n := firstOf(table, "algorithms", "issuer", "audience", "leeway", "role_claim"); n != nil && len(kinds) == 0 {
		n.Bad("%s applies to tokens, but there is no key to verify them", n.Path).Fix("add jwt_secret, public_key or jwks_url")
	}
	if n := table.Get("token_type"); n != nil && firstOf(table, "jwt_secret", "private_key") == nil {
		n.Bad("%s needs a key to sign with", n.Path).Fix("add jwt_secret or private_key")
	}
}

// checkRoles reports a missing list of roles, and a default role that is not in the list.
func checkRoles(table *tomldoc.Node, a *artifact.Auth) {
	listed := len(table.Get("roles").Items()) > 0
	if !listed && (a.HasKey() || table.Get("anonymous_role") == nil) {
		table.Bad("auth has no roles").Fix(`list the PostgreSQL roles that a caller may take, as in roles = ["app_user"]`)
	} else if a.DefaultRole != "" && !slices.Contains(a.Roles, a.DefaultRole) {
		table.Get("default_role").Bad("the default role %q is not in auth.roles", a.DefaultRole).Fix("add it there").Suggest(a.DefaultRole, a.Roles)
	}
}

func role(n *tomldoc.Node) string {
	name := nonEmptyText(n, "")
	// SET ROLE none would switch back to the role that connected.
	if name == "none" || strings.Contains(name, "\x00") || Template(name).Refers() {
		n.Bad("%q cannot be a role", name).Fix("write the name of a PostgreSQL role")
		return ""
	}
	return name
}

// secret reads a setting that must be a single reference to the environment. example names a variable for the finding.
func secret(n *tomldoc.Node, example string) Template {
	t := Template(n.Text(""))
	if n.IsString() && !t.Opaque() {
		n.Bad("%s must come only from the environment, or it would be stored in the artifact", n.Path).
			Fix(`write %s = "${%s}", with no fallback, and set that variable where the server runs`, n.Key, example)
		return ""
	}
	return t
}

// publicKey reads auth.public_key, which is PEM, the path of a PEM file, or a reference to the environment. It also
// returns the parsed keys, unless they come from the environment.
func publicKey(n *tomldoc.Node, dir string) (Template, []any) {
	const fix = `give a public key or a certificate in PEM: its text, its file, or "${NAME}" with no fallback`
	text := n.Text("")
	if !n.IsString() || Template(text).Opaque() {
		return Template(text), nil
	}
	if !strings.Contains(text, "-----BEGIN") {
		content, err := textfile.Read(resolvePath(dir, text))
		if err != nil {
			n.Bad("%s is neither PEM nor a text file that can be read", n.Path).Fix(fix)
			return "", nil
		}
		text = string(content)
	}
	keys, err := jwtkey.Public(text)
	if err != nil {
		n.Bad("%s cannot be used: %v", n.Path, err).Fix(fix)
	}
	return Template(jwtkey.PEM(keys)), keys
}

var urlCredentials = regexp.MustCompile(`//[^/]*@`)

func jwksURL(n *tomldoc.Node) Template {
	t := template(n, "")
	err := jwtkey.CheckURL(string(t))
	switch {
	case urlCredentials.MatchString(string(t)):
		n.Bad("%s holds credentials, which would go into the artifact", n.Path).Fix(`write jwks_url = "${JWKS_URL}"`)
	case err != nil && n.IsString() && !t.Refers() && !t.Malformed():
		n.Bad("%s cannot be used: %v", n.Path, err).Fix("use an https URL")
	}
	return t
}

// algorithms reads auth.algorithms, each of which must suit the key. keys are the public keys, if they are known.
func algorithms(table *tomldoc.Node, keys []any) (chosen []string) {
	suitable := jwtkey.Asymmetric
	if table.Get("jwt_secret") != nil {
		suitable = jwtkey.Symmetric
	} else if keys != nil {
		suitable = jwtkey.Algorithms(keys...)
	}
	for _, n := range nonEmptyItems(table.Get("algorithms")) {
		chosen = append(chosen, n.OneOf(suitable...))
	}
	return chosen
}

// audience reads auth.audience, which is a string or an array of strings.
func audience(n *tomldoc.Node) (all []Template) {
	if n.IsString() {
		return []Template{nonEmptyTemplate(n)}
	}
	for _, item := range nonEmptyItems(n) {
		all = append(all, nonEmptyTemplate(item))
	}
	return all
}

// nonEmptyItems, nonEmptyTemplate and nonEmptyText report an empty value, which would silently switch a check off.
func nonEmptyItems(n *tomldoc.Node) []*tomldoc.Node {
	if n != nil {
		if items, ok := n.Value.([]any); ok && len(items) == 0 {
			n.Bad("%s is empty", n.Path).Fix("give it a value, or remove it")
		}
	}
	return n.Items()
}

func nonEmptyTemplate(n *tomldoc.Node) Template {
	if nonEmptyText(n, "") == "" {
		return ""
	}
	return template(n, "")
}

func nonEmptyText(n *tomldoc.Node, fallback string) string {
	text := n.Text(fallback)
	if n.IsString() && text == "" {
		n.Bad("%s is empty", n.Path).Fix("give it a value, or remove it")
	}
	return text
}
