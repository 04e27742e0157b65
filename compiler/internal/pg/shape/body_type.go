package shape

import (
	"maps"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A typed is a value in a body, with its SQL type. The type decides what || does, and whether a string is read as JSON.
type typed struct {
	*value
	sqlType *catalog.Type    // under any domains; nil if it is not known, and the type "unknown" for a literal with no cast
	columns []catalog.Column // of a row, whose value is an object with a key for each; nil if they are not known
}

// untyped is a value of which nothing is known.
var untyped = typed{value: unknown}

// A named is a column of a row.
type named struct {
	name string
	typed
}

func (x typed) with(v *value) typed { return typed{v, x.sqlType, x.columns} }

func (x typed) hasType(oids ...uint32) bool {
	return x.sqlType != nil && slices.Contains(oids, x.sqlType.OID)
}

func (x typed) isJSON() bool { return x.hasType(pgtype.JSONOID, pgtype.JSONBOID) }

func (x typed) isText() bool { return x.sqlType != nil && holdsText(x.sqlType) }

// holdsText reports whether a literal keeps its text when it is converted to a base type.
func holdsText(t *catalog.Type) bool {
	return t.Category == "S" || t.Kind == "e" || t.OID == pgtype.UnknownOID
}

func (x typed) column(name string) *catalog.Column { return catalog.FindColumn(x.columns, name) }

// namedType returns the type that a name in the body refers to, or nil.
func (f *frame) namedType(name *ast.TypeName) *catalog.Type {
	return body.ResolveType(f.catalog, f.searchPath, name)
}

// anyTyped describes any value of a type, which may be nil.
func (e *evaluation) anyTyped(t *catalog.Type) typed {
	if t == nil || t.Kind == "p" && t.OID != pgtype.UnknownOID {
		return untyped
	}
	return typed{e.ofType(t.OID), t.Base(), t.Base().Columns()}
}

// builtin describes any value of one of PostgreSQL's own types.
func (e *evaluation) builtin(oid uint32) typed { return e.anyTyped(e.catalog.Type(oid)) }

func (e *evaluation) null() typed { return e.builtin(pgtype.UnknownOID).with(sqlNull) }

func (e *evaluation) orNull(x typed) typed { return x.with(e.union(x.value, sqlNull)) }

// row describes a row of some columns. A column whose name is taken gets another, since a row is kept as an object.
func (f *frame) row(columns []named, location int32) typed {
	row := typed{newObject(), f.catalog.Type(pgtype.RecordOID), []catalog.Column{}}
	for i, c := range columns {
		if row.column(c.name) != nil {
			c.name += " " + strconv.Itoa(i)
		}
		row.columns = append(row.columns, catalog.Column{Name: c.name, Type: c.sqlType})
		row.members[c.name] = member{value: c.value, always: true}
		if c.columns != nil && c.hasType(pgtype.RecordOID) {
			f.records[c.value] = c.columns
		}
	}
	row.written = f.write(location)
	return row
}

// field describes a column of a row.
func (e *evaluation) field(row typed, name string) typed {
	column := row.column(name)
	if column == nil {
		return untyped
	}
	x := e.anyTyped(column.Type)
	x.value = e.mapChoices(row.value, func(c *value) *value {
		if c.doubtful {
			return e.mapChoices(c.member(name).value, doubted)
		}
		return c.member(name).value
	})
	for _, c := range row.each() {
		if columns := e.records[c.member(name).value]; columns != nil && len(row.nonNull()) == 1 {
			x.sqlType, x.columns = column.Type, columns
		}
	}
	return x
}

// convert describes x once it is cast or assigned to a type, which may be nil.
func (e *evaluation) convert(x typed, to *catalog.Type) typed {
	out := e.anyTyped(to)
	switch {
	case to == nil:
		return untyped
	case to.Kind == "p" || x.sqlType == out.sqlType: // a polymorphic type or record takes the value as it is
		return x
	case x.kinds == 0:
		return out.with(sqlNull)
	case x.isJSON() && out.isJSON():
		return out.with(x.value)
	case out.columns != nil:
		return e.convertRow(x, out.sqlType, out.columns)
	case x.isText():
		return out.with(e.mapChoices(x.value, func(c *value) *value { return e.parse(c, out) }))
	case x.sqlType != nil && x.sqlType.Elem() != nil && out.sqlType.Elem() != nil:
		return out.with(e.mapChoices(x.value, func(c *value) *value {
			if c.written == nil {
				return out.value
			}
			return arrayOf(e.convert(e.element(x.with(c)), out.sqlType.Elem()).value).from(c.written, c.doubtful)
		}))
	}
	return out
}

// convertRow converts a row to one with other columns, by their positions.
func (e *evaluation) convertRow(x typed, t *catalog.Type, columns []catalog.Column) typed {
	matches := len(x.columns) == len(columns)
	return typed{sqlType: t, columns: columns, value: e.mapChoices(x.value, func(c *value) *value {
		if c.kinds == 0 {
			return c
		}
		out := newObject()
		for i, column := range columns {
			from := untyped
			if matches {
				from = e.field(x.with(c), x.columns[i].Name)
			}
			out.members[column.Name] = member{value: e.convert(from, column.Type).value, always: true}
		}
		return out.from(c.written, c.doubtful)
	})}
}

// parse describes one choice of a string, once it is converted to the type of out.
func (e *evaluation) parse(c *value, out typed) *value {
	text, isLiteral := c.literal()
	switch {
	case c.kinds == 0:
		return c
	case c.written != nil && out.isText():
		return out.from(c.written, c.doubtful)
	case isLiteral && out.isJSON() && gjson.Valid(text):
		v := e.writtenDocument(gjson.Parse(text), *c.written)
		return v.from(v.written, c.doubtful)
	case isLiteral && out.sqlType.Elem() != nil && holdsText(out.sqlType.Elem()):
		if list, ok := body.ParseTextArray(text); ok {
			w := &Written{Place: c.written.Place, depth: c.written.depth, serial: c.written.serial}
			for _, item := range list {
				w.items = append(w.items, e.textValue(*w, item, true))
			}
			return arrayOf(e.unionOf(w.items)).from(w, c.doubtful)
		}
	}
	return out.value
}

// textValue describes a string that is written at the place of w, and that is or starts with text.
func (e *evaluation) textValue(w Written, text string, whole bool) *value {
	w.Text, w.Literal, w.Prefix, w.items, w.input = text, whole, !whole, nil, nil
	return e.ofType(pgtype.TextOID).from(&w, false)
}

// writtenDocument is like document, for a literal in a body.
func (e *evaluation) writtenDocument(doc gjson.Result, w Written) *value {
	w.Text, w.Literal = "", false
	switch KindOf(doc) {
	case Object:
		out := newObject()
		for key, v := range doc.ForEach {
			out.members[key.Str] = member{value: e.writtenDocument(v, w), always: true}
		}
		return out.from(&w, false)
	case Array:
		var items []*value
		for _, v := range doc.ForEach {
			items = append(items, e.writtenDocument(v, w))
		}
		return arrayOf(e.unionOf(items)).from(&w, false)
	case String, Boolean:
		w.Text, w.Literal = doc.String(), true
	}
	return e.document(doc).from(&w, false)
}

// element describes any element of an SQL array.
func (e *evaluation) element(array typed) typed {
	if array.sqlType == nil || array.sqlType.Elem() == nil {
		return untyped
	}
	x := e.anyTyped(array.sqlType.Elem())
	return x.with(e.mapChoices(array.value, func(c *value) *value {
		switch {
		case c.kinds == 0:
			return c
		case c.written == nil || c.elem == nil:
			return x.value
		}
		return c.elem
	}))
}

// either describes a value that can come from any of some expressions, which PostgreSQL converts to one type.
func (e *evaluation) either(list ...typed) typed {
	if len(list) == 0 {
		return e.null()
	}
	common := list[0]
	for _, x := range list[1:] {
		common.sqlType, common.columns = commonType(common.sqlType, x.sqlType), commonColumns(common, x)
	}
	var values []*value
	for _, x := range list {
		switch {
		case common.columns != nil && common.hasType(pgtype.RecordOID) && !slices.Equal(x.columns, common.columns):
			x = e.convertRow(x, common.sqlType, common.columns)
		case common.sqlType != nil:
			x = e.convert(x, common.sqlType)
		case x.hasType(pgtype.UnknownOID) && x.kinds != 0: // there is no telling what the literal is converted to
			x = untyped
		}
		values = append(values, x.value)
	}
	return common.with(e.unionOf(values))
}

// commonType returns the type that values of two types are converted to, or nil if that is not evident.
func commonType(a, b *catalog.Type) *catalog.Type {
	switch {
	case a == nil || b == nil:
		return nil
	case a == b || b.OID == pgtype.UnknownOID || b.OID == pgtype.RecordOID && a.Kind == "c":
		return a
	case a.OID == pgtype.UnknownOID || a.OID == pgtype.RecordOID && b.Kind == "c":
		return b
	case a.Category == "S" && b.Category == "S":
		return a
	}
	return nil
}

// commonColumns is like commonType, for the columns of two rows.
func commonColumns(a, b typed) []catalog.Column {
	t := commonType(a.sqlType, b.sqlType)
	switch {
	case t == nil:
		return nil
	case t.Kind == "c":
		return t.Columns()
	case b.hasType(pgtype.UnknownOID):
		return a.columns
	case a.hasType(pgtype.UnknownOID):
		return b.columns
	case len(a.columns) != len(b.columns):
		return nil
	}
	columns := slices.Clone(a.columns)
	for i := range columns {
		columns[i].Type = commonType(columns[i].Type, b.columns[i].Type)
	}
	return columns
}

func sortedKeys[T any](m map[string]T) []string { return slices.Sorted(maps.Keys(m)) }
