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

// fieldStats is what the sampled rows showed about one field.
type fieldStats struct {
	at                  site
	seen, missing, null int
	wrong               string          // the kind of the first invalid value, such as "a string"
	otherKeys           map[string]bool // the keys of the objects that lacked the field, for suggestions
}

// A sampler checks rows against the fields that the view's definition did not prove. Its findings never quote a row's
// values.
type sampler struct {
	*checker
	stats map[statsKey]*fieldStats
}

type statsKey struct {
	field  *artifact.Field
	nested bool
}

// checkSample checks sampled rows of a source, each of which is a JSON object of its columns.
func (c *checker) checkSample(s *source, rows []string) {
	sm := sampler{c, map[statsKey]*fieldStats{}}
	for _, text := range rows {
		row := gjson.Parse(text).Map()
		data := row["data"].Map()
		for f, sh := range s.shapes {
			at, p := site{source: s, owner: s.typ, field: f, path: "data"}, s.typ.Source.Places[f.Name]
			v := first(data, p.Keys)
			if v.Exists() && p.CompareKey != "" && !data[p.CompareKey].Exists() {
				c.errorOrWarn(f, diag.SampleDiffers, "%s is filtered by the indexed key %q, but a sampled row of %s spells that key differently, so filters would miss the row", at, p.CompareKey, s.name).
					Fix("use the indexed spelling in every row")
			}
			if p.ReadAs != "" {
				continue
			}
			if !v.Exists() && p.ReadColumn {
				v, at.path = row[p.Column], "its columns"
			}
			sm.addField(at, sh, v, data)
		}
	}
	for _, t := range sm.stats {
		sm.report(t)
	}
}

// first returns the value of the first of keys that the object has.
func first(object map[string]gjson.Result, keys []string) gjson.Result {
	for _, key := range keys {
		if v, ok := object[key]; ok {
			return v
		}
	}
	return gjson.Result{}
}

// addField records one occurrence of a field, whose value in object is v. sh is what the definition shows of it, or nil.
func (sm sampler) addField(at site, sh *shape.Shape, v gjson.Result, object map[string]gjson.Result) {
	key := statsKey{at.field, at.nested}
	t := sm.stats[key]
	if t == nil {
		t = &fieldStats{at: at, otherKeys: map[string]bool{}}
		sm.stats[key] = t
	}
	if at.path < t.at.path {
		t.at = at // report the first path in sorted order, so that the finding does not depend on map iteration
	}
	if sh == nil {
		t.seen++
		if !v.Exists() {
			t.missing++
			for key := range object {
				t.otherKeys[key] = true
			}
		} else if v.Type == gjson.Null {
			t.null++
		}
	}
	at.path = strings.TrimPrefix(at.path+"."+at.field.Keys[0], "its columns.")
	sm.addValue(t, at, at.field.Type, sh, v)
}

// addValue records whether v, the value of a field or one of its elements, is valid for typ.
func (sm sampler) addValue(t *fieldStats, at site, typ artifact.TypeRef, sh *shape.Shape, v gjson.Result) {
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
			sm.addValue(t, at, typ.Elem(), elem, item)
		}
	case !typ.IsList() && object != nil && v.IsObject():
		members := v.Map()
		for _, f := range object.Fields {
			_, inner, found := lookup(sh, f.Keys)
			if found != absent {
				sm.addField(at.in(object, f), inner, first(members, f.Keys), members)
			}
		}
	case t.wrong == "" && (typ.IsList() || object != nil || !sm.isValid(typ.Named(), v)):
		t.wrong = shape.KindOf(v).String()
	}
}

// isValid reports whether a stored value is valid for the named scalar or enum.
func (sm sampler) isValid(named string, v gjson.Result) bool {
	if e := sm.index.Enums[named]; e != nil {
		return v.Type == gjson.String && slices.ContainsFunc(e.Values, func(ev *artifact.EnumValue) bool { return ev.Label == v.Str })
	}
	_, ok := scalar.Lookup(named).Append(nil, v.Raw)
	l, isLeaf := sm.leaf(named)
	return ok && (!isLeaf || storedKinds(l)&shape.KindOf(v) != 0)
}

// report warns about a field that had an invalid value, that no row had, or that was null although it is non-null.
func (sm sampler) report(t *fieldStats) {
	at, f := t.at, t.at.field
	name, key := at.source.name, f.Keys[0]
	switch {
	case t.wrong == "" && at.source.hidesParts:
	case t.wrong != "":
		sm.Warn(f, diag.SampleDiffers, "%s is %s, but a sampled row of %s has %s that is not valid for that type, under the key %q in %s", at, f.Type, name, t.wrong, key, at.path).
			Fix("%s", sm.invalidValueFix(f))
	case t.seen > 0 && t.missing == t.seen && (f.Type.NonNull() || !sm.isRecursive(at)):
		sm.Warn(f, diag.SampleDiffers, "no sampled row of %s has the key %q in %s, which %s needs", name, key, at.path, at).
			Fix("add the key to the rows, or name another one with the option key").Suggest(key, slices.Collect(maps.Keys(t.otherKeys)))
	case f.Type.NonNull() && t.missing+t.null > 0 && at.source.nulls.possible[f] == nil:
		sm.Warn(f, diag.SampleDiffers, "%s is %s, but in a sample of %s the key %q in %s is null or missing in %d of %d objects", at, f.Type, name, key, at.path, t.missing+t.null, t.seen).
			Fix("make the field nullable, or correct the rows")
	}
}

func (sm sampler) invalidValueFix(f *artifact.Field) string {
	e := sm.index.Enums[f.Type.Named()]
	if e == nil {
		return "change the field's type, or correct the rows"
	}
	var labels []string
	for _, v := range e.Values {
		labels = append(labels, v.Label)
	}
	return fmt.Sprintf("declare every label exactly as it is stored; %s has %q", e.Name, labels)
}
