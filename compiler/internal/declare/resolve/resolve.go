// Package resolve checks declarations against each other, and fills in what follows from them. It needs no database.
package resolve

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

type resolver struct {
	*model.Decls
	index     artifact.Index
	camelCase bool
}

// Resolve reports mistakes such as unknown types and clashing names. It also gives each field its JSON keys, separates
// relationships from stored fields, and names the generated queries.
func Resolve(cfg *config.Config, d *model.Decls) {
	if d.NeedsCapture() {
		d.Policy.Cascade.CaptureSchema = cfg.CaptureSchema
	}
	sortByName(d)
	r := resolver{d, d.Index(), cfg.CamelCaseKeys}
	for _, t := range d.Types {
		r.checkType(t, false)
	}
	for _, t := range d.Types {
		r.extractRelationships(t)
	}
	r.replaceGeneratedQueries()
	r.nameRootFields()
	r.checkRoles()
	r.checkErrors()
	for _, t := range d.Inputs {
		r.checkType(t, true)
	}
	for _, t := range d.Inputs {
		r.checkInputCycle(t)
	}
	for _, e := range d.Enums {
		r.checkEnum(e)
	}
	for _, u := range d.Unions {
		r.checkUnion(u)
	}
	for _, op := range d.Signatures() {
		r.checkFields(op.Name, op.Args, true)
		if op.Lookup == nil { // a lookup calls no function
			r.checkSentKeys(op.Name, op.Args)
		}
		if r.index.Unions[op.Returns.Named()] == nil {
			r.checkReference(&op.Returns, &op.Returns, op.Name, false)
		}
	}
	for _, op := range d.Lookups {
		r.checkLookup(op)
	}
	for _, op := range d.Mutations {
		// If a non-null mutation failed, GraphQL would discard the results of the mutations that committed before it.
		op.Returns = op.Returns.Nullable()
	}
	r.checkEvents()
}

// sortByName sorts the declarations, so that the artifact does not depend on their order or on which file held them.
func sortByName(d *model.Decls) {
	for _, list := range [][]*artifact.Type{d.Types, d.Inputs} {
		slices.SortStableFunc(list, func(a, b *artifact.Type) int { return cmp.Compare(a.Name, b.Name) })
	}
	for _, list := range [][]*artifact.Operation{d.Queries, d.Lookups, d.Computed, d.Mutations} {
		slices.SortStableFunc(list, func(a, b *artifact.Operation) int { return cmp.Compare(a.Name, b.Name) })
	}
	slices.SortStableFunc(d.Enums, func(a, b *artifact.Enum) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortStableFunc(d.Unions, func(a, b *artifact.Union) int { return cmp.Compare(a.Name, b.Name) })
}

func (r resolver) checkType(t *artifact.Type, input bool) {
	if len(t.Fields) == 0 && !t.IsError() {
		r.Error(t, diag.Empty, "%s has no fields", t.Name).Fix("declare at least one")
	}
	r.checkFields(t.Name, t.Fields, input)
	if input {
		r.checkSentKeys(t.Name, t.Fields)
	}
}

func (r resolver) checkFields(owner string, fields []*artifact.Field, input bool) {
	byName := map[string]*artifact.Field{}
	for _, f := range fields {
		r.CheckName(f, f.Name)
		if first := byName[f.Name]; first != nil {
			r.Error(f, diag.NameClash, "%s declares %s twice; the first is at %s", owner, f.Name, r.Pos(first)).Fix("rename one of them")
		}
		byName[f.Name] = f
		r.checkReference(f, &f.Type, owner+"."+f.Name, input)
		if input && f.Deprecated != "" && f.Type.NonNull() && f.Default == nil {
			r.Error(f, diag.BadValue, "%s.%s is required, so it cannot be deprecated", owner, f.Name).Fix("make it nullable, or give it a default")
		}
		if f.Inject != "" {
			r.checkInject(owner, f)
		}
	}
	r.assignKeys(owner, fields, input)
}

// checkSentKeys reports two fields of an input, or two arguments, that a function would receive under one key.
func (r resolver) checkSentKeys(owner string, fields []*artifact.Field) {
	claimed := map[string]*artifact.Field{}
	for _, f := range fields {
		if r.IsRelationship(f) {
			continue
		}
		key := f.Keys[0]
		if first := claimed[key]; first != nil && first.Name != f.Name {
			r.Error(f, diag.NameClash, "%s.%s and %s.%s would both be sent to the function under the key %s", owner, first.Name, owner, f.Name, key).Fix("rename one of them")
		}
		claimed[key] = f
	}
}

// beforeDigits finds where a second spelling has an underscore: addressLine1 may be address_line1 or address_line_1.
var beforeDigits = regexp.MustCompile(`([a-z])([0-9])`)

// assignKeys sets the JSON keys of each field that does not declare one. The first key is the field's name in the project's
// style. An output field also gets the other spellings of its name, except any that is another field's first key.
func (r resolver) assignKeys(owner string, fields []*artifact.Field, input bool) {
	claimed := map[string]*artifact.Field{}
	var implied []*artifact.Field
	for _, f := range fields {
		if r.IsRelationship(f) {
			if f.Keys != nil {
				r.Error(f, diag.BadRelationship, "%s.%s has both of the options on and key", owner, f.Name).Fix("keep only on to read it from another type's source, or only key to read it from this type's JSON")
			}
			continue
		}
		if f.Keys == nil {
			f.Keys = []string{names.Snake(f.Name), names.Camel(f.Name), f.Name}
			if r.camelCase {
				f.Keys = []string{f.Name, names.Camel(f.Name), names.Snake(f.Name)}
			}
			f.Keys = append(f.Keys, beforeDigits.ReplaceAllString(names.Snake(f.Name), "${1}_$2"))
			implied = append(implied, f)
		}
		key := f.Keys[0]
		if key == "" || strings.ContainsRune(key, 0) {
			r.Error(f, diag.BadValue, "%s.%s has the invalid key %q", owner, f.Name, key).Fix("set the option key to a JSON key or a column name, or remove it")
		}
		claimed[key] = f
	}
	for _, f := range implied {
		keys := f.Keys[:1:1]
		for _, other := range f.Keys[1:] {
			if !input && claimed[other] == nil && !slices.Contains(keys, other) {
				keys = append(keys, other)
			}
		}
		f.Keys = keys
	}
}

func (r resolver) checkInject(owner string, f *artifact.Field) {
	claim, ok := strings.CutPrefix(f.Inject, "jwt:")
	if !ok || claim == "" {
		r.Error(f, diag.BadValue, "%s.%s cannot be injected from %q", owner, f.Name, f.Inject).Fix("name a claim, as in jwt:sub")
		return
	}
	if r.Policy.Auth == nil {
		r.Warn(f, diag.NoClaims, "%s.%s is injected from %s, but there is no [auth] to read tokens, so every call of %s will be refused", owner, f.Name, f.Inject, owner).
			Fix("add [auth], or make it an ordinary argument")
	}
}

// checkReference checks that ref names a type that can be used as an input or as an output. If not, it reports that and sets
// ref to "".
func (r resolver) checkReference(part any, ref *artifact.TypeRef, what string, input bool) {
	name := ref.Named()
	usable, other := r.index.Types, r.index.Inputs
	if input {
		usable, other = other, usable
	}
	// A declared type may take the name of a PostGIS scalar, and then hides it.
	isScalar := scalar.Lookup(name) != nil && (other[name] == nil || r.Reserved(name))
	switch {
	case r.index.Types[name].IsError() && usable[name] == r.index.Types[name]:
		r.Error(part, diag.WrongKind, "%s has the type %s, which is an error", what, name).Fix("list an error only in the option errors of a mutation")
	case name == "" || isScalar || r.index.Enums[name] != nil || usable[name] != nil:
		return
	case r.index.Unions[name] != nil:
		r.Error(part, diag.WrongKind, "%s has the type %s, which is a union", what, name).Fix("use a union only as the result of a query or mutation")
	case other[name] != nil && input:
		r.Error(part, diag.WrongKind, "%s needs an input type, but %s is an object type", what, name).Fix("declare an input with the fields that it needs, and use that")
	case other[name] != nil:
		r.Error(part, diag.WrongKind, "%s needs an output type, but %s is an input", what, name).Fix("declare an object type with the fields that it needs, and use that")
	default:
		known := slices.AppendSeq(scalar.Names(), maps.Keys(usable))
		known = slices.AppendSeq(known, maps.Keys(r.index.Enums))
		known = slices.AppendSeq(known, maps.Keys(r.index.Unions))
		r.Error(part, diag.UnknownType, "%s has the type %s, which is not declared", what, name).
			Fix("declare it, or use a scalar: %s", strings.Join(scalar.Names(), ", ")).Suggest(name, known)
	}
	*ref = ""
}

// checkInputCycle reports an input that contains itself through required fields, so that no value for it can be written.
func (r resolver) checkInputCycle(start *artifact.Type) {
	seen := map[*artifact.Type]bool{}
	var reaches func(f *artifact.Field) bool
	reaches = func(f *artifact.Field) bool {
		next := r.index.Inputs[f.Type.Named()]
		if next == nil || !f.Type.NonNull() || f.Type.IsList() || seen[next] {
			return false
		}
		seen[next] = true
		return next == start || slices.ContainsFunc(next.Fields, reaches)
	}
	if i := slices.IndexFunc(start.Fields, reaches); i >= 0 {
		r.Error(start.Fields[i], diag.InputCycle, "%s contains itself through the required field %s, so no value for it can be written", start.Name, start.Fields[i].Name).Fix("make one of the fields in the cycle nullable")
	}
}

func (r resolver) checkEnum(e *artifact.Enum) {
	if len(e.Values) == 0 {
		r.Error(e, diag.Empty, "%s has no values", e.Name).Fix("declare at least one")
	}
	for i, v := range e.Values {
		const fix = `in TOML, name the value yourself: { name = "NAME", label = "label" }`
		if !names.Valid(v.Name) || v.Name == "true" || v.Name == "false" || v.Name == "null" {
			r.Error(v, diag.BadName, "%q cannot be the name of a value of %s", v.Name, e.Name).Fix(fix)
		}
		for _, earlier := range e.Values[:i] {
			if earlier.Name == v.Name || earlier.Label == v.Label {
				r.Error(v, diag.NameClash, "%s has two values with the same name or label: %s (%q) and %s (%q)", e.Name, v.Name, v.Label, earlier.Name, earlier.Label).
					Fix("remove one of them or, " + fix)
			}
		}
	}
}
