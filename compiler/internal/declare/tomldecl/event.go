package tomldecl

import (
	"cmp"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/environ"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// event reads one table of [events].
func (r reader) event(n *tomldoc.Node) *artifact.Event {
	n.Only("mutations", "type", "operations", "fields", "select", "webhook", "secret")
	e := &artifact.Event{Name: n.Key}
	r.Mark(e, n.Pos)
	at := func(key string, part any) *tomldoc.Node {
		r.Mark(part, cmp.Or(n.Get(key), n).Pos)
		return n.Get(key)
	}
	e.Type = at("type", &e.Type).Text("")
	e.Mutations = oneOrMore(at("mutations", &e.Mutations))
	e.Operations = oneOrMore(at("operations", &e.Operations))
	e.Fields = oneOrMore(at("fields", &e.Fields))
	e.Select = at("select", &e.Select).Text("")
	e.Webhook = environ.Template(at("webhook", &e.Webhook).Text(""))
	for _, secret := range oneOrMore(at("secret", &e.Secrets)) {
		e.Secrets = append(e.Secrets, environ.Template(secret))
	}
	return e
}

// oneOrMore reads a string or an array of strings. It returns nil only if the key is absent.
func oneOrMore(n *tomldoc.Node) []string {
	switch {
	case n == nil:
		return nil
	case n.IsString():
		return []string{n.Text("")}
	}
	return append([]string{}, n.Strings()...)
}
