package config

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// No finding here quotes a key or a secret, since findings end up in the logs of builds.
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
		Issuer:          filled(table.Get("issuer")),
		Audience:        audience(table.Get("audience")),
		LeewayMS:        between(table.Get("leeway"), "10s", "0s", "5m"),
		RoleClaim:       nonEmpty(table.Get("role_claim"), "role"),
		AnonymousRole:   role(table.Get("anonymous_role")),
		DefaultRole:     role(table.Get("default_role")),
		TokenType:       nonEmpty(table.Get("token_type"), ""),
		TokenLifetimeMS: between(table.Get("token_lifetime"), "1h", "1s", "8760h"),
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
	keysAgree(table)
	rolesAgree(table, a)
	// An audience or issuer that is written but wrong has been reported already.
	written := func(key string) bool { return table.Get(key) != nil }
	if problem, mend := a.ForeignTokens(string(a.JWKSURL)); problem != "" && (!written("audience") || len(a.Audience) > 0 && !written("issuer")) {
		table.Get("jwks_url").Bad("%s", problem).Fix("%s", mend)
	}
	return a
}

// first returns the first of the keys that the table has, or nil.
func first(table *tomldoc.Node, keys ...string) *tomldoc.Node {
	for _, key := range keys {
		if n := table.Get(key); n != nil {
			return n
		}
	}
	return nil
}

func keysAgree(table *tomldoc.Node) {
	kinds := slices.DeleteFunc([]*tomldoc.Node{table.Get("jwt_secret"), first(table, "public_key", "private_key"), table.Get("jwks_url")},
		func(n *tomldoc.Node) bool { return n == nil })
	if len(kinds) > 1 {
		kinds[1].Bad("%s cannot go with %s", kinds[1].Path, kinds[0].Key).Fix("keep one of them")
	}
	if n := first(table, "algorithms", "issuer", "audience", "leeway", "role_claim"); n != nil && len(kinds) == 0 {
		n.Bad("%s is about tokens, and there is no key to verify them", n.Path).Fix("add jwt_secret, public_key or jwks_url")
	}
	if n := table.Get("token_type"); n != nil && first(table, "jwt_secret", "private_key") == nil {
		n.Bad("%s needs a key to sign with", n.Path).Fix("add jwt_secret or private_key")
	}
}

func rolesAgree(table *tomldoc.Node, a *artifact.Auth) {
	listed := len(table.Get("roles").Items()) > 0
	if !listed && (a.HasKey() || table.Get("anonymous_role") == nil) {
		table.Bad("auth has no roles").Fix(`list the PostgreSQL roles that a caller may take, as in roles = ["app_user"]`)
	} else if a.DefaultRole != "" && !slices.Contains(a.Roles, a.DefaultRole) {
		table.Get("default_role").Bad("the default role %q is not in auth.roles", a.DefaultRole).Fix("add it there").Suggest(a.DefaultRole, a.Roles)
	}
}

func role(n *tomldoc.Node) string {
	name := nonEmpty(n, "")
	// To PostgreSQL, taking the role none means going back to the one that connected.
	if name == "none" || strings.Contains(name, "\x00") || Template(name).Refers() {
		n.Bad("%q cannot be a role", name).Fix("write the name of a PostgreSQL role")
		return ""
	}
	return name
}

func secret(n *tomldoc.Node, example string) Template {
	t := Template(n.Text(""))
	if n.IsString() && !t.Opaque() {
		n.Bad("%s must come from the environment alone, or the artifact would hold it", n.Path).
			Fix(`write %s = "${%s}", with no fallback, and set that variable where the server runs`, n.Key, example)
		return ""
	}
	return t
}

// publicKey also returns the keys, unless they are in the environment.
func publicKey(n *tomldoc.Node, dir string) (Template, []any) {
	const mend = `give a public key or a certificate in PEM: its text, its file, or "${NAME}" with no fallback`
	text := n.Text("")
	if !n.IsString() || Template(text).Opaque() {
		return Template(text), nil
	}
	if !strings.Contains(text, "-----BEGIN") {
		content, err := textfile.Read(within(dir, text))
		if err != nil {
			n.Bad("%s is neither PEM nor a text file that can be read", n.Path).Fix(mend)
			return "", nil
		}
		text = string(content)
	}
	keys, err := jwtkey.Public(text)
	if err != nil {
		n.Bad("%s cannot be used: %v", n.Path, err).Fix(mend)
	}
	return Template(jwtkey.PEM(keys)), keys
}

var password = regexp.MustCompile(`//[^/]*@`)

func jwksURL(n *tomldoc.Node) Template {
	t := template(n, "")
	if password.MatchString(string(t)) {
		n.Bad("%s holds credentials, which would go into the artifact", n.Path).Fix(`write jwks_url = "${JWKS_URL}"`)
	} else if err := jwtkey.CheckURL(string(t)); err != nil && n.IsString() && !t.Refers() && !t.Malformed() {
		n.Bad("%s cannot be used: %v", n.Path, err).Fix("use an https URL")
	}
	return t
}

func algorithms(table *tomldoc.Node, keys []any) (chosen []string) {
	suitable := jwtkey.Asymmetric
	if table.Get("jwt_secret") != nil {
		suitable = jwtkey.Symmetric
	} else if keys != nil {
		suitable = jwtkey.Algorithms(keys...)
	}
	for _, n := range some(table.Get("algorithms")) {
		chosen = append(chosen, n.OneOf(suitable...))
	}
	return chosen
}

func audience(n *tomldoc.Node) (all []Template) {
	if n.IsString() {
		return []Template{filled(n)}
	}
	for _, item := range some(n) {
		all = append(all, filled(item))
	}
	return all
}

// some, filled and nonEmpty refuse an empty value, which would switch a check off unnoticed.
func some(n *tomldoc.Node) []*tomldoc.Node {
	if n != nil {
		if items, ok := n.Value.([]any); ok && len(items) == 0 {
			n.Bad("%s is empty", n.Path).Fix("give it a value, or remove it")
		}
	}
	return n.Items()
}

func filled(n *tomldoc.Node) Template {
	if nonEmpty(n, "") == "" {
		return ""
	}
	return template(n, "")
}

func nonEmpty(n *tomldoc.Node, fallback string) string {
	text := n.Text(fallback)
	if n.IsString() && text == "" {
		n.Bad("%s is empty", n.Path).Fix("give it a value, or remove it")
	}
	return text
}

// between returns a duration in milliseconds.
func between(n *tomldoc.Node, fallback, least, most string) int {
	d, err := time.ParseDuration(n.Text(fallback))
	low, _ := time.ParseDuration(least)
	high, _ := time.ParseDuration(most)
	if err != nil || d < low || d > high {
		n.Bad("%s cannot be %q", n.Path, n.Value).Fix("use a duration from %q to %q, such as %q", least, most, fallback)
	}
	return int(d.Milliseconds())
}
