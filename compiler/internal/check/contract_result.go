package check

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// This file compares the JSON that a body builds with a declared type. Keys are found and types are judged as they are for a
// view. What differs is that a body builds several values, each at its own line, and that it may leave out a nullable field.

// An omission says what comes of it if an object lacks a non-null field.
type omission int

const (
	fails     omission = iota // selecting the field is an error
	tolerated                 // so it is, but the manual allows a function to give only a part of the object here
	harmless                  // the field is read from the source, or is not needed
)

// A built is a place in the JSON that a body builds.
type built struct {
	bodyLine
	site
	omitting omission // for the object at this place
	within   omission // for the objects nested in it
	visited  map[visit]bool
}

func newBuilt(at bodyLine, path string, omitting, within omission) built {
	return built{bodyLine: at, site: site{path: path}, omitting: omitting, within: within, visited: map[visit]bool{}}
}

// checkReturned checks the JSON in the result of a function that does not return mutation_response.
func (c *checker) checkReturned(op *artifact.Operation) {
	fn, t := c.functions[op], op.Returns
	if op.Call.Result == artifact.SetOfValues {
		t = t.Elem()
	}
	omitting, object := fails, c.index.Types[t.Named()]
	if op.Kind != "" && object != nil && object.Source != nil {
		omitting = tolerated
	}
	for _, returned := range c.evaluated(op).Returns {
		at := newBuilt(lineOf(op, returned.Place), "result", omitting, omitting)
		switch {
		case op.Call.Form == "" && familyOf(fn.Returns.Innermost()) == family.JSON:
			c.checkBuilt(at, t, returned.Value)
		case op.Call.Form == artifact.Record && object != nil:
			c.checkJSONColumns(at, object, returned.Value)
		}
	}
}

// checkJSONColumns checks the columns of a row that hold JSON. checkResult has checked the others by their types.
func (c *checker) checkJSONColumns(at built, t *artifact.Type, row *shape.Shape) {
	columns := c.functions[at.op].ResultColumns()
	for _, f := range t.Fields {
		found := catalog.FindColumn(columns, f.Keys...)
		if found != nil && familyOf(found.Type.Innermost()) == family.JSON {
			for _, choice := range certain(row) {
				c.checkBuilt(at.enter(t, f, found.Name), f.Type, choice.Key(found.Name))
			}
		}
	}
}

// checkEntity checks the entity of a response that may be a success.
func (c *checker) checkEntity(at bodyLine, entity *shape.Shape) {
	t := c.index.Types[at.op.Returns.Named()]
	if t == nil {
		return
	}
	for _, choice := range certain(entity) {
		omitting := fails
		if at.op.Kind == artifact.Delete {
			omitting = tolerated
		} else if isReadAgain(t, choice) {
			omitting = harmless
		}
		c.checkBuilt(newBuilt(at, "entity", omitting, fails), at.op.Returns, choice)
	}
}

// checkEntryEntity checks the entity of an entry in a cascade.
func (c *checker) checkEntryEntity(at bodyLine, t *artifact.Type, entity *shape.Shape, isDeleted bool) {
	if t.Source.Protected {
		return // the runtime replaces it with what the caller can read
	}
	for _, choice := range certain(entity) {
		omitting := tolerated
		if isDeleted || c.Policy.Cascade.JSONShape {
			omitting = harmless
		}
		b := newBuilt(at, "entity", omitting, omitting)
		if isReadAgain(t, choice) {
			b.omitting = harmless
		}
		c.checkBuilt(b, artifact.TypeRef(t.Name), choice)
	}
}

// isReadAgain reports whether an entity lacks a field that its source keeps in a column. The runtime then reads all that it lacks.
func isReadAgain(t *artifact.Type, entity *shape.Shape) bool {
	return t.Source != nil && slices.ContainsFunc(t.Fields, func(f *artifact.Field) bool {
		_, _, found := lookup(entity, f.Keys)
		place := t.Source.Places[f.Name]
		return found == absent && (place == nil || place.ReadColumn)
	})
}

// enter returns the place of a field of the object that is at this place.
func (at built) enter(t *artifact.Type, f *artifact.Field, key string) built {
	at.site = site{owner: t, field: f, path: at.path + "." + key, nested: at.field != nil}
	at.omitting = at.within
	return at
}

// checkBuilt checks each value that a body can build at a place against the type t.
func (c *checker) checkBuilt(parent built, t artifact.TypeRef, sh *shape.Shape) {
	if t == "" || t.Nullable() == "JSON" {
		return
	}
	for _, choice := range certain(sh) {
		at := parent
		at.bodyLine = at.where(choice)
		switch {
		case t.IsList() && choice.Kinds&shape.Array != 0:
			at.path += "[]"
			c.checkBuilt(at, t.Elem(), choice.Elem)
		case !c.canRead(t, choice):
			c.reportBuiltType(at, t, choice)
		case c.index.Unions[t.Named()] != nil:
			c.checkBuiltMember(at, c.index.Unions[t.Named()], choice)
		case c.index.Types[t.Named()] != nil:
			c.checkBuiltObject(at, c.index.Types[t.Named()], choice)
		case c.index.Enums[t.Named()] != nil:
			c.checkBuiltLabel(at, c.index.Enums[t.Named()], choice)
		}
	}
}

// name names the place in a finding.
func (at built) name() string {
	if strings.ContainsAny(at.path, ".[") {
		return "the value at " + at.path
	}
	return "the " + at.path
}

// subject names the field at a place, with its type.
func (at built) subject(t artifact.TypeRef) string {
	if at.field == nil {
		return fmt.Sprintf("%s needs %s", at.op.Name, t)
	}
	return fmt.Sprintf("%s is %s", at.site, at.field.Type)
}

func (c *checker) reportBuiltType(at built, t artifact.TypeRef, sh *shape.Shape) {
	// The runtime goes by the kind of JSON alone, and converts some values, such as a number for a String.
	served := false
	if leaf := scalar.Lookup(t.Named()); leaf != nil && leaf.CompareAs != "" && !t.IsList() {
		served = sh.Kinds&storedKinds(leaf) != 0
		for kind, sample := range map[shape.Kind]string{shape.String: `"x"`, shape.Number: "1", shape.Boolean: "true"} {
			_, ok := leaf.Append(nil, sample)
			served = served || ok && sh.Kinds&kind != 0
		}
	}
	c.reportInBody(!served, at.bodyLine, diag.BuiltType, "%s, but %s is %s", at.subject(t), at.name(), c.describe(sh)).
		Fix("change the declared type, or change what the function builds")
}

func (c *checker) checkBuiltLabel(at built, e *artifact.Enum, sh *shape.Shape) {
	var labels []string
	for _, v := range e.Values {
		labels = append(labels, v.Label)
	}
	label, isLiteral := sh.Literal()
	if isLiteral && !slices.Contains(labels, label) {
		c.errorInBody(at.bodyLine, diag.BuiltType, "%s is %q, which is no label of the enum %s", at.name(), label, e.Name).
			Fix("use one of: %s", strings.Join(labels, ", ")).Suggest(label, labels)
	}
}

// checkBuiltMember checks a value of a union against the member that it names. Otherwise it needs the keys of some member.
func (c *checker) checkBuiltMember(at built, u *artifact.Union, sh *shape.Shape) {
	typenames := sh.Key("__typename")
	for _, choice := range certain(typenames) {
		name, isLiteral := choice.Literal()
		switch {
		case !isLiteral:
		case !slices.Contains(u.Members, name):
			c.errorInBody(at.where(choice), diag.BuiltType, "%s has the __typename %q, which is no member of %s", at.name(), name, u.Name).
				Fix("use one of: %s", strings.Join(u.Members, ", ")).Suggest(name, u.Members)
		case len(typenames.Each()) == 1 && c.index.Types[name] != nil:
			c.checkBuiltObject(at, c.index.Types[name], sh)
		}
	}
	if len(typenames.Each()) > 0 {
		return
	}
	var fitting []*artifact.Type
	var lacks []string
	for _, name := range u.Members {
		t := c.index.Types[name]
		if t == nil {
			return
		}
		missing := missingKeys(t.Required(), sh)
		if missing == nil {
			fitting = append(fitting, t)
		}
		lacks = append(lacks, fmt.Sprintf("%s needs %s", name, strings.Join(missing, ", ")))
	}
	switch len(fitting) {
	case 0:
		c.errorInBody(at.bodyLine, diag.BuiltLacksKey, "%s matches no member of %s: %s", at.name(), u.Name, strings.Join(lacks, "; ")).
			Fix("add the keys of one member")
	case 1:
		c.checkBuiltObject(at, fitting[0], sh)
	}
}

// missingKeys returns, in quotes, the key of each of some fields that an object is certain to lack.
func missingKeys(fields []*artifact.Field, object *shape.Shape) (keys []string) {
	for _, f := range fields {
		if _, _, found := lookup(object, f.Keys); found == absent {
			keys = append(keys, strconv.Quote(f.Keys[0]))
		}
	}
	return keys
}

func (c *checker) checkBuiltObject(at built, t *artifact.Type, sh *shape.Shape) {
	if at.visited[visit{t, sh}] || c.contracts.inViews[visit{t, sh}] || at.field == nil && saysItFailed(at.op, t, sh) {
		return
	}
	at.visited[visit{t, sh}] = true

	spare := maps.Clone(sh.Keys) // the keys that no field reads
	var lacking []*artifact.Field
	for _, f := range t.Fields {
		keys, inner, found := lookup(sh, f.Keys)
		switch {
		case found == present:
			c.checkBuilt(at.enter(t, f, keys[0]), f.Type, inner)
		case found == absent && f.Type != "":
			lacking = append(lacking, f)
		}
		maps.DeleteFunc(spare, func(key string, _ *shape.Shape) bool { return slices.Contains(f.Keys, key) })
	}
	if at.omitting != harmless {
		c.reportLacking(at, t, lacking, slices.Sorted(maps.Keys(spare)))
	}
}

// reportLacking reports the fields that an object lacks. A nullable one may be left out, unless a spare key looks meant for it.
func (c *checker) reportLacking(at built, t *artifact.Type, lacking []*artifact.Field, spare []string) {
	var needed []*artifact.Field
	for _, f := range lacking {
		slip := names.Misspelled(f.Keys[0], spare)
		switch {
		case f.Type.NonNull() && !c.isRecursive(at.enter(t, f, "").site):
			needed = append(needed, f)
		case slip != "":
			c.warnInBody(at.bodyLine, diag.BuiltLacksKey, "%s has the key %q, which no field reads, and lacks %q for %s.%s", at.name(), slip, f.Keys[0], t.Name, f.Name).
				Fix("correct the key, or name it with the option key")
		}
	}
	if needed == nil {
		return
	}
	keys := missingKeys(needed, new(shape.Shape))
	noun := "the key"
	if len(keys) > 1 {
		noun = "the keys"
	}
	f := c.reportInBody(at.omitting == fails, at.bodyLine, diag.BuiltLacksKey, "%s lacks %s %s, which %s needs", at.name(), noun, strings.Join(keys, ", "), t.Name).
		Fix("add what it lacks, or declare that as nullable")
	if t.Source != nil && at.field == nil && at.op.Responds() {
		f.Fix("give the whole of the view's data, or NULL to have it read by its id")
	}
	if slip := names.Misspelled(needed[0].Keys[0], spare); slip != "" {
		f.Fix("did you mean %s where it has %s? Otherwise %s", needed[0].Keys[0], slip, f.Mend)
	}
}

// saysItFailed reports whether a mutation's result has "success": false for a type without that field, which makes it an error.
func saysItFailed(op *artifact.Operation, t *artifact.Type, sh *shape.Shape) bool {
	success, _ := sh.Key(status.SuccessKey).Literal()
	return op.Kind != "" && !op.Responds() && success == "false" && status.SuccessField(t) == nil
}
