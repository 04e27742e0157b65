package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A tally is what a sample showed of one field.
type tally struct {
	at                  site
	seen, missing, null int
	wrong               string // the first value that did not fit, described
	neighbours          map[string]bool
}

// sampler holds rows against the fields that the definition left in doubt. It never quotes a row's values.
type sampler struct {
	*checker
	tallies map[tallyKey]*tally
}

type tallyKey struct {
	field  *artifact.Field
	nested bool
}

func (c *checker) sample(s *source, rows []string) {
	sm := sampler{c, map[tallyKey]*tally{}}
	for _, text := range rows {
		row := gjson.Parse(text).Map()
		data := row["data"].Map()
		for f, sh := range s.shapes {
			at, p := site{source: s, owner: s.typ, field: f, path: "data"}, s.typ.Source.Places[f.Name]
			v := first(data, p.Keys)
			if v.Exists() && p.CompareKey != "" && !data[p.CompareKey].Exists() {
				c.errorOrWarn(f, diag.SampleDiffers, "%s is filtered by the key %q, which an index reads, but a sampled row of %s spells it otherwise", at, p.CompareKey, s.name).
					Fix("give every row that spelling")
			}
			if p.ReadAs != "" {
				continue
			}
			if !v.Exists() && p.ReadColumn {
				v, at.path = row[p.Column], "its columns"
			}
			sm.field(at, sh, v, data)
		}
	}
	for _, t := range sm.tallies {
		sm.report(t)
	}
}

func first(object map[string]gjson.Result, keys []string) gjson.Result {
	for _, key := range keys {
		if v, ok := object[key]; ok {
			return v
		}
	}
	return gjson.Result{}
}

func (sm sampler) field(at site, sh *shape.Shape, v gjson.Result, object map[string]gjson.Result) {
	key := tallyKey{at.field, at.nested}
	t := sm.tallies[key]
	if t == nil {
		t = &tally{at: at, neighbours: map[string]bool{}}
		sm.tallies[key] = t
	}
	if at.path < t.at.path {
		t.at = at // so that the report does not depend on the order of a map
	}
	if sh == nil {
		t.seen++
		if !v.Exists() {
			t.missing++
			for key := range object {
				t.neighbours[key] = true
			}
		} else if v.Type == gjson.Null {
			t.null++
		}
	}
	at.path = strings.TrimPrefix(at.path+"."+at.field.Keys[0], "its columns.")
	sm.value(t, at, at.field.Type, sh, v)
}

func (sm sampler) value(t *tally, at site, typ artifact.TypeRef, sh *shape.Shape, v gjson.Result) {
	object := sm.index.Types[typ.Named()]
	switch {
	case v.Type == gjson.Null || typ == "":
	case typ.IsList() && v.IsArray():
		var elem *shape.Shape
		if sh != nil {
			elem = sh.Elem
		}
		at.path += "[]"
		for _, item := range v.Array() {
			sm.value(t, at, typ.Elem(), elem, item)
		}
	case !typ.IsList() && object != nil && v.IsObject():
		members := v.Map()
		for _, f := range object.Fields {
			if _, inner, found := lookup(sh, f.Keys); found != absent {
				sm.field(at.in(object, f), inner, first(members, f.Keys), members)
			}
		}
	case t.wrong == "" && (typ.IsList() || object != nil || !sm.holds(typ.Named(), v)):
		t.wrong = kindOf(v).String()
	}
}

// holds reports whether a stored value is one of the named scalar or enum.
func (sm sampler) holds(named string, v gjson.Result) bool {
	if e := sm.index.Enums[named]; e != nil {
		return v.Type == gjson.String && slices.ContainsFunc(e.Values, func(ev *artifact.EnumValue) bool { return ev.Label == v.Str })
	}
	_, ok := scalar.Lookup(named).Append(nil, v.Raw)
	l, isLeaf := sm.leaf(named)
	return ok && (!isLeaf || storedKinds(l)&kindOf(v) != 0)
}

func kindOf(v gjson.Result) shape.Kind {
	switch {
	case v.IsObject():
		return shape.Object
	case v.IsArray():
		return shape.Array
	case v.IsBool():
		return shape.Boolean
	case v.Type == gjson.Number:
		return shape.Number
	}
	return shape.String
}

func (sm sampler) report(t *tally) {
	at, f := t.at, t.at.field
	name, key := at.source.name, f.Keys[0]
	switch {
	case t.wrong != "":
		sm.Warn(f, diag.SampleDiffers, "%s is %s, but a sampled row of %s has %s that does not fit it under the key %q in %s", at, f.Type, name, t.wrong, key, at.path).
			Fix("%s", sm.misfitMend(f))
	case t.seen > 0 && t.missing == t.seen && (f.Type.NonNull() || !sm.recursionMayEnd(at)):
		sm.Warn(f, diag.SampleDiffers, "no sampled row of %s has the key %q in %s, which %s needs", name, key, at.path, at).
			Fix("add the key to the rows, or name another with key").Suggest(key, slices.Collect(maps.Keys(t.neighbours)))
	case f.Type.NonNull() && t.missing+t.null > 0:
		sm.Warn(f, diag.SampleDiffers, "%s is %s, but in a sample of %s the key %q in %s is null or missing in %d of %d objects", at, f.Type, name, key, at.path, t.missing+t.null, t.seen).
			Fix("make the field nullable, or mend the rows")
	}
}

func (sm sampler) misfitMend(f *artifact.Field) string {
	e := sm.index.Enums[f.Type.Named()]
	if e == nil {
		return "change the field's type, or the rows"
	}
	var labels []string
	for _, v := range e.Values {
		labels = append(labels, v.Label)
	}
	return fmt.Sprintf("declare every label exactly as it is stored; %s has %q", e.Name, labels)
}
