package shape

import (
	"cmp"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"
)

// This file applies the algebra to the JSON functions and operators in a body, and records the keys that they read.

func (f *frame) jsonb(v *value) typed { return f.builtin(pgtype.JSONBOID).with(v) }

func (f *frame) jsonOperator(name string, left, right typed, location int32) typed {
	v := left.value
	switch name {
	case "->":
		return left.with(f.step(v, right))
	case "->>":
		return f.asText(f.step(v, right))
	case "#>":
		return left.with(f.path(v, f.items(right)))
	case "#>>":
		return f.asText(f.path(v, f.items(right)))
	case "?":
		return f.exists(v, right.value, location)
	case "?|", "?&":
		f.exists(v, f.element(f.convert(right, f.catalog.Type(pgtype.TextArrayOID))).value, location)
		return f.builtin(pgtype.BoolOID)
	case "-", "#-":
		if !left.isJSON() {
			break
		}
		key, isKey := right.literal()
		keys, isList := literals(f.items(right))
		return f.editJSON(left.with(f.rewritten(v, location)), location, func(c *value) *value {
			c = c.only(containers)
			switch {
			case name == "#-" && isList:
				return f.remove(c, keys...)
			case name == "-" && isKey:
				return f.remove(c, key)
			case name == "-" && isList:
				for _, key := range keys {
					c = f.remove(c, key)
				}
				return c
			}
			return f.optionalKeys(c)
		})
	}
	return untyped
}

// jsonFunction describes a call of one of PostgreSQL's JSON functions, and reports false if it has no rule for it.
func (f *frame) jsonFunction(name string, args []typed, n *ast.FuncCall) (_ typed, ok bool) {
	result := f.builtin(pgtype.JSONOID)
	if strings.Contains(name, "jsonb") {
		result = f.builtin(pgtype.JSONBOID)
	}
	arg := func(i int) typed {
		if i >= len(args) {
			return untyped
		}
		return args[i]
	}
	json := func(i int) typed { return f.convert(arg(i), result.sqlType) }
	rest := func() []*value {
		if n.FuncVariadic || len(args) == 0 {
			return f.items(arg(1))
		}
		return valuesOf(args[1:])
	}

	switch strings.Replace(name, "jsonb", "json", 1) {
	case "to_json", "row_to_json", "array_to_json":
		return result.with(arg(0).value), true
	case "json_build_object":
		if n.FuncVariadic {
			return result.with(anyObject), true
		}
		return result.with(f.buildObject(args, false, n.Location)), true
	case "json_build_array":
		if n.FuncVariadic {
			return result.with(arrayOf(unknown)), true
		}
		return result.with(arrayOf(f.unionOf(valuesOf(args))).from(f.write(n.Location), false)), true
	case "json_agg":
		return f.orNull(result.with(arrayOf(arg(0).value).from(f.write(n.Location), false))), true
	case "json_object", "json_object_agg":
		return result.with(anyObject), true
	case "json_strip_nulls":
		return f.editJSON(json(0), n.Location, f.optionalKeys), true
	case "json_set":
		path, isKnown := literals(f.items(arg(1)))
		creates := len(args) < 4 || truthOf(args[3].value) == isTrue
		return f.editJSON(json(0), n.Location, func(c *value) *value {
			if !isKnown {
				return unknown.only(c.kinds & containers)
			}
			return f.algebra.set(c.only(containers), path, json(2).value, creates)
		}), true
	case "json_extract_path":
		return result.with(f.path(json(0).value, rest())), true
	case "json_extract_path_text":
		return f.asText(f.path(json(0).value, rest())), true
	case "json_exists":
		return f.exists(json(0).value, arg(1).value, n.Location), true
	case "json_array_elements":
		return result.with(f.elements(json(0).value)), true
	case "json_array_elements_text":
		return f.asText(f.elements(json(0).value)), true
	case "json_populate_record", "json_populate_recordset":
		return f.anyTyped(arg(0).sqlType), true
	}
	return untyped, false
}

func valuesOf(list []typed) (values []*value) {
	for _, x := range list {
		values = append(values, x.value)
	}
	return values
}

// buildObject describes an object that is built from alternating keys and values.
func (f *frame) buildObject(args []typed, absentOnNull bool, location int32) *value {
	out := newObject()
	for ; len(args) >= 2; args = args[2:] {
		if key, ok := args[0].literal(); ok {
			out.members[key] = member{value: args[1].value, always: !absentOnNull}
			continue
		}
		out.open = true // the key could be a new one, or any of the earlier ones
		for key := range out.members {
			f.add(out, key, member{value: unknown})
		}
	}
	return out.from(f.write(location), false)
}

// jsonObject describes JSON_OBJECT(key: value), which came with PostgreSQL 16.
func (f *frame) jsonObject(s *tables, n *ast.JsonObjectConstructor) typed {
	var args []typed
	for _, pair := range n.Exprs {
		kv := pair.GetJsonKeyValue()
		key, v := f.eval(s, kv.Key), f.eval(s, kv.Value.RawExpr)
		if kv.Value.GetFormat().GetFormatType() > ast.JsonFormatType_JS_FORMAT_DEFAULT {
			v = untyped
		}
		args = append(args, key, v)
	}
	x := f.builtin(pgtype.JSONOID).with(f.buildObject(args, n.AbsentOnNull, n.Location))
	if n.Output != nil {
		return f.convert(x, f.namedType(n.Output.TypeName))
	}
	return x
}

// rewritten returns v as if it were written at a location, so that a finding about a key that is removed there points to that line.
func (f *frame) rewritten(v *value, location int32) *value {
	return f.mapChoices(v, func(c *value) *value {
		if c.written == nil || !c.is(containers) {
			return c
		}
		w := f.write(location)
		w.input = c.written.input
		return c.from(w, c.doubtful)
	})
}

// editJSON applies an edit to each choice of x. An edited object or array keeps the place where it was written: see [Written].
func (f *frame) editJSON(x typed, location int32, edit func(*value) *value) typed {
	return f.orNull(x.with(f.mapChoices(x.value, func(c *value) *value {
		out := edit(c)
		switch {
		case out.kinds == 0:
			return sqlNull
		case c.written == nil || c.written.Literal || c.written.Prefix || out.kinds != c.kinds&^jsonNull:
			return out.from(f.write(location), c.doubtful)
		}
		return out.from(c.written, c.doubtful)
	})))
}

// items returns the elements of a text[] that is written out. For any other, it returns nil.
func (f *frame) items(x typed) []*value {
	x = f.convert(x, f.catalog.Type(pgtype.TextArrayOID))
	if x.written == nil || x.written.items == nil {
		return nil
	}
	return x.written.items
}

// literals returns the texts of some values, and reports whether there are any and all are literals.
func literals(values []*value) (texts []string, ok bool) {
	for _, v := range values {
		text, ok := v.literal()
		if !ok {
			return nil, false
		}
		texts = append(texts, text)
	}
	return texts, texts != nil
}

// step describes v -> key, where key is a string or an index.
func (f *frame) step(v *value, key typed) *value {
	if key.sqlType != nil && key.sqlType.Category == "N" {
		return f.union(f.afterTest(f.elements(v)), v.only(scalars)) // a jsonb scalar is its own element 0
	}
	return f.path(v, []*value{key.value})
}

// path describes v #> keys. keys is nil if the path is not known.
func (f *frame) path(v *value, keys []*value) *value {
	if keys == nil {
		return unknown
	}
	for _, key := range keys {
		container := v
		v = f.mapChoices(key, func(k *value) *value {
			text, isLiteral := k.literal()
			if !isLiteral {
				return f.afterTest(f.child(container))
			}
			isDeclared := container.is(Array) && mayIndex(text) || f.read(container, k, f.optional)
			if !isDeclared {
				return unknown // rather than NULL, which would hide the statements that depend on it
			}
			return f.mapChoices(container, func(c *value) *value {
				if c.doubtful {
					return f.mapChoices(f.get(c, text), doubted)
				}
				return f.get(c, text)
			})
		})
	}
	return f.union(v, sqlNull)
}

// elements describes any element of a JSON array.
func (f *frame) elements(v *value) *value {
	return f.mapChoices(v, func(c *value) *value { return f.child(c.only(Array)) })
}

// asText describes what ->> makes of a JSON value.
func (f *frame) asText(v *value) typed {
	out := f.builtin(pgtype.TextOID)
	return out.with(f.mapChoices(v, func(c *value) *value {
		switch {
		case !c.is(^jsonNull):
			return sqlNull
		case c.written != nil && (c.written.Literal || c.written.Prefix):
			return out.from(c.written, c.doubtful)
		}
		return out.value
	}))
}

// exists describes v ? key.
func (f *frame) exists(v, key *value, location int32) typed {
	t := isNull
	for _, k := range key.nonNull() {
		text, isLiteral := k.literal()
		if !isLiteral {
			return f.builtin(pgtype.BoolOID)
		}
		isDeclared := f.read(v, k, true)
		_, mayHave := v.members[text]
		t |= isFalse
		if mayHave || v.open || v.is(String|Array) || !isDeclared {
			t |= isTrue
		}
	}
	return f.boolean(t, location)
}

// read records that the key k, which is a literal, is read from v. It reports false if v is an input that lacks the key.
func (f *frame) read(v, k *value, optional bool) bool {
	r := Read{Place: k.written.Place, Key: k.written.Text, Optional: optional}
	_, mayHave := v.members[r.Key]
	for _, c := range v.each() {
		if c.written != nil && c.written.input != nil {
			r.Lacking = c.written.input
			_, isDeclared := r.Lacking.Keys[r.Key]
			mayHave = mayHave || isDeclared
		}
	}
	if mayHave || v.open || k.doubtful {
		r.Lacking = nil
	} else if r.Lacking == nil {
		return true // other JSON that lacks the key says nothing about an input
	}
	f.found.Reads = append(f.found.Reads, r)
	return r.Lacking == nil
}

// mergeCascades describes cascade_merge(parts), whose loops would leave nothing known of the entries that it copies.
func (f *frame) mergeCascades(parts typed, location int32) typed {
	out := newObject()
	for _, c := range f.element(parts).nonNull() {
		out.open = out.open || c.open
		for key, m := range c.members {
			out.members[key] = member{value: f.union(m.value, cmp.Or(out.members[key].value, sqlNull))}
		}
	}
	return f.orNull(f.jsonb(out.from(f.write(location), false)))
}
