package shape

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// constant describes a constant that is not NULL.
func (p *pass) constant(n *nodetree.Node) *value {
	typ := typeOf(n)
	body, ok := nodetree.Varlena(n.Datum("constvalue"))
	switch {
	case !ok:
	case typ == pgtype.JSONOID:
		return p.document(gjson.ParseBytes(body))
	case typ == pgtype.JSONBOID:
		if text, ok := jsonbOutline(body); ok {
			return p.document(gjson.Parse(text))
		}
	case p.sqlType(typ).elem != 0 && isEmptyArray(body):
		return arrayOf(sqlNull)
	}
	return p.ofType(typ)
}

func (p *pass) document(doc gjson.Result) *value {
	switch {
	case doc.IsObject():
		out := newObject()
		for key, v := range doc.ForEach {
			if !p.readable(key.Str) {
				return anyObject
			}
			p.add(out, key.Str, member{p.document(v), true})
		}
		return out
	case doc.IsArray():
		elem := sqlNull
		for _, v := range doc.ForEach {
			elem = p.union(elem, p.document(v))
		}
		return arrayOf(elem)
	case doc.IsBool():
		return &value{kinds: Boolean}
	case doc.Type == gjson.Number:
		return &value{kinds: Number}
	case doc.Type == gjson.String:
		return &value{kinds: String}
	}
	return &value{kinds: jsonNull}
}

// text returns the value of a constant string.
func (p *pass) text(n *nodetree.Node) (text string, ok bool) {
	text, ok = n.ConstantText()
	return text, ok && p.readable(text)
}

// texts returns the elements of a text[] that is constant and has no NULLs.
func (p *pass) texts(n *nodetree.Node) ([]string, bool) {
	if typeOf(n) != pgtype.TextArrayOID {
		return nil, false
	}
	switch n.Tag() {
	case "CONST":
		list, ok := textArray(n.Datum("constvalue"))
		return list, ok && p.readable(strings.Join(list, ""))
	case "ARRAYEXPR":
		var list []string
		for _, element := range n.List("elements") {
			text, ok := p.text(element)
			if !ok {
				return nil, false
			}
			list = append(list, text)
		}
		return list, true
	}
	return nil, false
}

// readable reports whether text from a datum, which is in the server's
// encoding, means the same as UTF-8.
func (p *pass) readable(text string) bool {
	ascii := !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
	return ascii || p.serverEncoding() == "UTF8"
}

func isTrue(n *nodetree.Node) bool {
	return n.Tag() == "CONST" && slices.ContainsFunc(n.Datum("constvalue"), func(b byte) bool { return b != 0 })
}
