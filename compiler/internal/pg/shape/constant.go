package shape

import (
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// constant describes a constant that is not NULL.
func (d *Deriver) constant(n *nodetree.Node) *value {
	typ := typeOf(n)
	body, ok := nodetree.Varlena(n.Datum("constvalue"))
	switch {
	case !ok:
	case typ == pgtype.JSONOID:
		return d.document(gjson.ParseBytes(body))
	case typ == pgtype.JSONBOID:
		if text, ok := jsonbOutline(body); ok {
			return d.document(gjson.Parse(text))
		}
	case d.isArray(typ) && isEmptyArray(body):
		return arrayOf(sqlNull)
	}
	return d.ofType(typ)
}

// document describes a JSON constant.
func (d *Deriver) document(doc gjson.Result) *value {
	switch {
	case doc.IsObject():
		out := newObject()
		for key, v := range doc.ForEach {
			if !d.isUTF8(key.Str) {
				return anyObject
			}
			inner := d.document(v)
			d.add(out, key.Str, member{value: inner, always: true, null: inner.null})
		}
		return out
	case doc.IsArray():
		elem := sqlNull
		for _, v := range doc.ForEach {
			elem = d.union(elem, d.document(v))
		}
		return &value{kinds: Array, elem: elem, elemNull: elem.null}
	case doc.Type == gjson.Null:
		return &value{kinds: jsonNull, null: nullBecause("give it a value there", "a JSON constant has null for it")}
	}
	return &value{kinds: KindOf(doc)}
}

// text returns the value of a constant string.
func (d *Deriver) text(n *nodetree.Node) (text string, ok bool) {
	text, ok = n.ConstantText()
	return text, ok && d.isUTF8(text)
}

// texts returns the elements of a text[] that is constant and has no NULLs.
func (d *Deriver) texts(n *nodetree.Node) ([]string, bool) {
	if typeOf(n) != pgtype.TextArrayOID {
		return nil, false
	}
	switch n.Tag() {
	case "CONST":
		list, ok := textArray(n.Datum("constvalue"))
		return list, ok && d.isUTF8(strings.Join(list, ""))
	case "ARRAYEXPR":
		var list []string
		for _, element := range n.List("elements") {
			text, ok := d.text(element)
			if !ok {
				return nil, false
			}
			list = append(list, text)
		}
		return list, true
	}
	return nil, false
}

// isUTF8 reports whether text from a constant, which is in the server's encoding, can be read as UTF-8.
func (d *Deriver) isUTF8(text string) bool {
	ascii := !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
	return ascii || d.catalog.ServerEncoding == "UTF8"
}
