// Package resolve checks the declarations among themselves, with no database, and completes them.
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

// Resolve reports what is wrong, gives each field its JSON keys, and sorts the declarations so that the artifact does
// not depend on which file held them.
func Resolve(cfg *config.Config, d *model.Decls) {
	if d.NeedsCapture() {
		d.Policy.Cascade.CaptureSchema = cfg.CaptureSchema
	}
	for _, list := range [][]*artifact.Type{d.Types, d.Inputs} {
		slices.SortStableFunc(list, func(a, b *artifact.Type) int { return cmp.Compare(a.Name, b.Name) })
	}
	for _, list := range [][]*artifact.Operation{d.Queries, d.Computed, d.Mutations} {
		slices.SortStableFunc(list, func(a, b *artifact.Operation) int { return cmp.Compare(a.Name, b.Name) })
	}
	slices.SortStableFunc(d.Enums, func(a, b *artifact.Enum) int { return cmp.Compare(a.Name, b.Name) })

	slices.SortStableFunc(d.Unions, func(a, b *artifact.Union) int { return cmp.Compare(a.Name, b.Name) })
	r := resolver{d, d.Index(), cfg.CamelCaseKeys}
	for _, t := range d.Types {
		r.typ(t, false)
	}
	for _, t := range d.Types {
		r.relationships(t)
	}
	r.roots()
	r.roles()
	for _, t := range d.Inputs {
		r.typ(t, true)
	}
	for _, t := range d.Inputs {
		r.inputCycle(t)
	}
	for _, e := range d.Enums {
		r.enum(e)
	}
	for _, u := range d.Unions {
		r.union(u)
	}
	for _, op := range d.Operations() {
		r.fields(op.Name, op.Args, true)
		if r.index.Unions[op.Returns.Named()] == nil {
			r.reference(&op.Returns, &op.Returns, op.Name, false)
		}
	}
	for _, op := range d.Mutations {
		// A failure must not wipe out the results of the mutations that committed before it.
		op.Returns = op.Returns.Nullable()
	}
}

func (r resolver) typ(t *artifact.Type, input bool) {
	if len(t.Fields) == 0 {
		r.Error(t, diag.Empty, "%s has no fields", t.Name).Fix("declare at least one")
	}
	r.fields(t.Name, t.Fields, input)
}

func (r resolver) fields(owner string, fields []*artifact.Field, input bool) {
	byName := map[string]*artifact.Field{}
	for _, f := range fields {
		r.CheckName(f, f.Name)
		if first := byName[f.Name]; first != nil {
			r.Error(f, diag.NameClash, "%s has %s twice; the first is at %s", owner, f.Name, r.Pos(first)).Fix("rename one")
		}
		byName[f.Name] = f
		r.reference(f, &f.Type, owner+"."+f.Name, input)
		if input && f.Deprecated != "" && f.Type.NonNull() && f.Default == nil {
			r.Error(f, diag.BadValue, "%s.%s is required, so it cannot be deprecated", owner, f.Name).Fix("make it nullable, or give it a default")
		}
		if f.Inject != "" {
			r.inject(owner, f)
		}
	}
	r.keys(owner, fields, input)
}

// addressLine1 is address_line1 to some and address_line_1 to others.
var beforeDigits = regexp.MustCompile(`([a-z])([0-9])`)

// keys gives fields without a key of their own each spelling of their name, the configured one first.
func (r resolver) keys(owner string, fields []*artifact.Field, input bool) {
	claimed := map[string]*artifact.Field{}
	var implied []*artifact.Field
	for _, f := range fields {
		if _, joins := r.Joins[f]; joins {
			if f.Keys != nil {
				r.Error(f, diag.BadRelationship, "%s.%s has both on and key", owner, f.Name).Fix("keep on to join it, or key to read it from the JSON")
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
			r.Error(f, diag.BadValue, "%s.%s has the key %q", owner, f.Name, key).Fix("name a key, or leave the option out")
		}
		if first := claimed[key]; input && first != nil && first.Name != f.Name {
			r.Error(f, diag.NameClash, "%s.%s and %s.%s are both sent as %s", owner, first.Name, owner, f.Name, key).Fix("rename one")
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

func (r resolver) inject(owner string, f *artifact.Field) {
	if claim, ok := strings.CutPrefix(f.Inject, "jwt:"); !ok || claim == "" {
		r.Error(f, diag.BadValue, "%s.%s cannot be injected from %q", owner, f.Name, f.Inject).Fix("name a claim, as in jwt:sub")
		return
	}
	if r.Policy.Auth == nil {
		r.Warn(f, diag.NoClaims, "%s.%s is injected from %s, but without [auth] no token is read, so calls of %s are refused", owner, f.Name, f.Inject, owner).
			Fix("add [auth], or make it an ordinary argument")
	}
}

// reference checks that ref names a type of the right kind, and empties it if not.
func (r resolver) reference(part any, ref *artifact.TypeRef, what string, input bool) {
	name := ref.Named()
	usable, other := r.index.Types, r.index.Inputs
	if input {
		usable, other = other, usable
	}
	switch {
	case name == "" || scalar.Lookup(name) != nil && (other[name] == nil || r.Reserved(name)) || r.index.Enums[name] != nil || usable[name] != nil:
		return
	case r.index.Unions[name] != nil:
		r.Error(part, diag.WrongKind, "%s has the type %s, which is a union", what, name).Fix("use a union only as the result of a query or mutation")
	case other[name] != nil && input:
		r.Error(part, diag.WrongKind, "%s takes %s, which is an object type", what, name).Fix("declare an input for it")
	case other[name] != nil:
		r.Error(part, diag.WrongKind, "%s gives %s, which is an input", what, name).Fix("declare an object type for it")
	default:
		known := slices.Concat(scalar.Names(), slices.Collect(maps.Keys(usable)), slices.Collect(maps.Keys(r.index.Enums)), slices.Collect(maps.Keys(r.index.Unions)))
		r.Error(part, diag.UnknownType, "%s has the type %s, which is not declared", what, name).
			Fix("declare it, or use a scalar: %s", strings.Join(scalar.Names(), ", ")).Suggest(name, known)
	}
	*ref = ""
}

// inputCycle reports an input that no finite value could fill.
func (r resolver) inputCycle(start *artifact.Type) {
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
		r.Error(start.Fields[i], diag.InputCycle, "%s requires itself through %s", start.Name, start.Fields[i].Name).Fix("make a field of the cycle nullable")
	}
}

func (r resolver) enum(e *artifact.Enum) {
	if len(e.Values) == 0 {
		r.Error(e, diag.Empty, "%s has no values", e.Name).Fix("declare at least one")
	}
	for i, v := range e.Values {
		const mend = `in TOML, name the value yourself: { name = "NAME", label = "label" }`
		if !names.Valid(v.Name) || v.Name == "true" || v.Name == "false" || v.Name == "null" {
			r.Error(v, diag.BadName, "%q cannot be the name of a value of %s", v.Name, e.Name).Fix(mend)
		}
		for _, earlier := range e.Values[:i] {
			if earlier.Name == v.Name || earlier.Label == v.Label {
				r.Error(v, diag.NameClash, "%s cannot tell %s (%q) from %s (%q)", e.Name, v.Name, v.Label, earlier.Name, earlier.Label).
					Fix("remove one or, " + mend)
			}
		}
	}
}
