package trace

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file follows what cannot be traced row by row, above all functions. Whatever such a thing mentions, it is taken
// to read whole.

// anyOf records that any change to an object, or to what it reads, may affect any entity.
func (w *walk) anyOf(o object) {
	o.volatile = w.volatile != ""
	if w.whole[o] {
		return
	}
	w.whole[o] = true
	if o.function {
		w.call(w.function(o.oid))
		return
	}
	rel := w.relation(o.oid)
	if rel.query != nil {
		w.mentions(rel.query)
		return
	}
	w.use(rel).touchAll()
	if o.volatile && w.Unsteady == "" {
		// It would judge the earlier row by what the table holds now, and so could show one that was hidden.
		w.Unsteady = "the function " + w.volatile + " reads " + rel.sql + " and is not declared STABLE"
	}
	for _, policy := range rel.policies {
		w.mentions(policy)
	}
}

func (w *walk) mentions(n *nodetree.Node) {
	if oid := n.OID("relid"); oid != 0 && n.Tag() == "RANGETBLENTRY" {
		w.anyOf(object{oid: oid})
	}
	w.callee(n)
	for _, child := range n.Children() {
		w.mentions(child)
	}
}

// callee follows the function that a node calls, if it calls one.
func (w *walk) callee(n *nodetree.Node) {
	w.timedNode(n)
	for _, field := range []string{"funcid", "opfuncid", "aggfnoid", "winfnoid"} {
		if oid := n.OID(field); oid != 0 {
			w.anyOf(object{oid: oid, function: true})
		}
	}
}

var (
	// A body's strings and comments are searched too. That finds too much, but needs no parser of PL/pgSQL.
	plainWord = regexp.MustCompile(`[A-Za-z_\x{80}-\x{10FFFF}][\w$\x{80}-\x{10FFFF}]*`)
	operator  = regexp.MustCompile("[-+*/<>=~!@#%^&|`?]+")

	runsSQL = regexp.MustCompile(`^((query|table|cursor|schema|database)_to_xml.*|ts_stat|dblink.*|crosstab\d?|connectby)$`)
)

func (w *walk) call(f *function) {
	if !f.shipped {
		w.mentions(f.defaults)
		for _, oid := range f.steps {
			w.anyOf(object{oid: oid, function: true})
		}
	}
	if f.volatile && w.volatile == "" {
		w.volatile = f.sql
		defer func() { w.volatile = "" }()
	}
	switch {
	case f.shipped && runsSQL.MatchString(f.name):
		w.blind("%s, which runs SQL that is given as text", f.sql)
	case f.shipped || f.language == "c" || f.language == "internal":
		if f.isTimed() {
			w.timed(f.name + "()")
		}
	case f.language != "sql" && f.language != "plpgsql":
		w.blind("the function %s, which is not written in SQL or PL/pgSQL", f.sql)
	case f.tree != nil:
		w.mentions(f.tree)
	default:
		w.timedBody(f)
		for _, name := range identifiers(f.body) {
			if name == "execute" && f.language == "plpgsql" || runsSQL.MatchString(name) {
				w.blind("the function %s, which runs SQL that is given as text", f.sql)
			}
			for _, o := range w.called(name) {
				w.anyOf(o)
			}
		}
	}
}

// identifiers returns all that could be a name in a body: each word, folded, each operator, and whatever stands between two quotes.
func identifiers(body string) []string {
	var found []string
	for _, word := range plainWord.FindAllString(body, -1) {
		found = append(found, names.Fold(word))
	}
	for _, signs := range operator.FindAllString(body, -1) {
		found = append(found, signs, strings.TrimRight(signs, "+-"))
	}
	for _, between := range strings.Split(strings.ReplaceAll(body, `""`, "\x00"), `"`) {
		found = append(found, strings.ReplaceAll(between, "\x00", `"`))
	}
	const longestName = 63 // PostgreSQL cuts a longer one short
	for i, name := range found {
		found[i] = strings.ToValidUTF8(name[:min(len(name), longestName)], "")
	}
	slices.Sort(found)
	return slices.Compact(found)
}
