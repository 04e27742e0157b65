package importdecl

import (
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// Whatever is declared twice is an error, even if one of the two is left out. Otherwise the one with a rule of access could be
// dropped, and the other served.

// A namespace holds the first declaration of each name.
type namespace map[string]*node

// declare records a name, and reports an error if it is taken. It ignores the empty name, which has been reported as invalid.
func (ns namespace) declare(name string, n *node, what string) (isNew bool) {
	first := ns[name]
	if first != nil && name != "" {
		n.Bad("%s is declared twice; the first is at %s", what, first.Pos).Fix("remove one of them")
		return false
	}
	ns[name] = n
	return true
}

// distinct returns a list of arguments, input fields or enum values, and reports those that repeat a name.
func distinct(list []*node, owner string) []*node {
	seen := namespace{}
	for _, n := range list {
		name := n.Get("name").Text(n.Key)
		if n.IsString() && n.Key == "" {
			name = n.Text("")
		}
		seen.declare(name, n, owner+"."+name)
	}
	return list
}

// distinctFields is like distinct for the fields of an object. Two of those are also the same if they read one key, as tenantId and
// tenant_id do, or if an alias gives them one name.
func distinctFields(list []*node, owner string) []*node {
	keys, served := namespace{}, namespace{}
	for _, n := range list {
		name := n.Get("name").Text(n.Key)
		alias := n.Get("alias").Text(name)
		if keys.declare(names.Snake(name), n, owner+"."+name) {
			served.declare(alias, n, owner+"."+alias)
		}
	}
	return list
}

// synonyms are the members of declarations that mean the same.
var synonyms = [][]string{
	{"arguments", "args"}, {"inject_params", "inject"}, {"returns_list", "return_array"}, {"type", "field_type", "arg_type"},
	{"default", "default_value"}, {"deprecated", "deprecation"},
}

// checkSynonyms reports a declaration that has one member under two names.
func checkSynonyms(n *node, what string) {
	for _, keys := range synonyms {
		first := ""
		for _, key := range keys {
			switch {
			case n.Get(key) == nil:
			case first != "":
				n.Bad("%s has both %s and %s", what, first, key).Fix("merge them")
			default:
				first = key
			}
		}
	}
}

// A setting is the value that some file gives to part of a rule.
type setting struct {
	at    *node
	value string
}

// settle reports a setting that is given twice. Another file may repeat it with the same value, as a compiled schema repeats its TOML.
func (im *importer) settle(what string, at *node, value string) {
	first, isSettled := im.settled[what]
	if isSettled && (first.value != value || first.at.Pos.File == at.Pos.File) {
		at.Bad("%s is given twice; the first is at %s", what, first.at.Pos).Fix("remove one of them")
	}
	im.settled[what] = setting{at, value}
}
