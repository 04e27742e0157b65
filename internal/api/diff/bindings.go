package diff

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// sources compares the aspects of each type that the SDL does not show.
func (d *differ) sources() {
	for name, t := range inBoth(d.old.Types, d.new.Types, func(t *artifact.Type) string { return t.Name }) {
		d.jsonKeys(name+".", "", t.old.Fields, t.new.Fields)
		d.comparisons(name, t.old.Fields, t.new.Fields)
		d.errorStatus(t.old, t.new)
		for field, r := range inBoth(t.old.Relationships, t.new.Relationships, func(r *artifact.Relationship) string { return r.Name }) {
			d.binding(name+"."+field, "joins", joins(r.old), joins(r.new))
		}
		if t.old.Source == nil || t.new.Source == nil {
			continue
		}
		was, is := t.old.Source, t.new.Source
		if was.Relation != is.Relation {
			d.add(Safe, "SOURCE_CHANGED", name, "is read from %q, not %q", is.Relation, was.Relation)
		}
		d.projection(name, was.Projection, is.Projection)
		d.bypass(name, was.BypassRLS, is.BypassRLS)
		if was.Node != nil && is.Node != nil && (!slices.Equal(was.Node, is.Node) || !slices.Equal(keyColumns(was), keyColumns(is))) {
			d.add(Breaking, "NODE_ID_CHANGED", name+"."+artifact.NodeID, "is built from a different relation or key, so ids that clients have stored no longer find their rows")
		}
	}
}

// projection compares the projections of a source. Either may be nil. Only a stated policy can change what a caller gets.
func (d *differ) projection(path string, before, after *artifact.Projection) {
	was, is := cmp.Or(before, &artifact.Projection{}), cmp.Or(after, &artifact.Projection{})
	switch {
	case before == nil && after != nil:
		d.add(Safe, "PROJECTION_CHANGED", path, "is now read from the projection %q", is.Table)
	case before != nil && after == nil:
		d.add(Safe, "PROJECTION_CHANGED", path, "is no longer read from the projection %q", was.Table)
	case was.Table != is.Table:
		d.add(Safe, "PROJECTION_CHANGED", path, "is read from the projection %q, not %q", is.Table, was.Table)
	case !slices.Equal(slices.Sorted(slices.Values(was.Indexes)), slices.Sorted(slices.Values(is.Indexes))):
		d.add(Safe, "PROJECTION_CHANGED", path, "has the indexes %q on its projection, not %q", is.Indexes, was.Indexes)
	}
	switch {
	case was.Policy == is.Policy:
	case was.Policy == "":
		d.add(Dangerous, "PROJECTION_POLICY_CHANGED", path, "now gives each caller the rows where %q, in place of those that its view gives", is.Policy)
	case is.Policy == "":
		d.add(Dangerous, "PROJECTION_POLICY_CHANGED", path, "now gives each caller the rows that its view gives, in place of those where %q", was.Policy)
	default:
		d.add(Dangerous, "PROJECTION_POLICY_CHANGED", path, "now gives each caller the rows where %q, not %q", is.Policy, was.Policy)
	}
}

// bypass compares bypass_rls, of a source or of a call.
func (d *differ) bypass(path string, was, is bool) {
	switch {
	case is && !was:
		d.add(Dangerous, "RLS_BYPASSED", path, "may now give rows that row-level security would hide")
	case was && !is:
		d.add(Dangerous, "RLS_ENFORCED", path, "no longer bypasses row-level security, so callers may get fewer rows")
	}
}

// spellings compares the names that input fields and enum values have in the database.
func (d *differ) spellings() {
	for name, t := range inBoth(d.old.Inputs, d.new.Inputs, func(t *artifact.Type) string { return t.Name }) {
		d.jsonKeys(name+".", "", t.old.Fields, t.new.Fields)
	}
	for name, e := range inBoth(d.old.Enums, d.new.Enums, func(e *artifact.Enum) string { return e.Name }) {
		for value, v := range inBoth(e.old.Values, e.new.Values, func(v *artifact.EnumValue) string { return v.Name }) {
			d.binding(name+"."+value, "has the label", v.old.Label, v.new.Label)
		}
	}
}

// jsonKeys compares the JSON key of each field. A field's path is its name between prefix and suffix.
func (d *differ) jsonKeys(prefix, suffix string, was, is []*artifact.Field) {
	for name, f := range inBoth(was, is, func(f *artifact.Field) string { return f.Name }) {
		if len(f.old.Keys) > 0 && len(f.new.Keys) > 0 {
			d.binding(prefix+name+suffix, "has the key", f.old.Keys[0], f.new.Keys[0])
		}
	}
}

// binding reports an element that keeps its name and type, but is now bound to something else in the database.
func (d *differ) binding(path, verb, was, is string) {
	if was != is {
		d.add(Dangerous, "BINDING_CHANGED", path, "%s %q, not %q", verb, is, was)
	}
}

func joins(r *artifact.Relationship) string {
	var pairs []string
	for _, j := range r.On {
		pairs = append(pairs, j.Own.Name+" = "+j.Other.Name)
	}
	slices.Sort(pairs)
	return strings.Join(pairs, ", ")
}

func keyColumns(s *artifact.Source) (columns []string) {
	for _, key := range s.Keys() {
		if key != nil {
			columns = append(columns, key.Column)
		}
	}
	return columns
}

// operations compares the aspects of each query, mutation and computed field that the SDL does not show.
func (d *differ) operations() {
	for _, group := range []struct {
		parent   string
		old, new []*artifact.Operation
	}{
		{"Query", d.old.queriesBeside(d.new), d.new.queriesBeside(d.old)},
		{"Mutation", d.old.Mutations, d.new.Mutations},
		{"", d.old.Computed, d.new.Computed},
	} {
		for path, op := range inBoth(group.old, group.new, func(op *artifact.Operation) string { return group.parent + op.Of + "." + op.Name }) {
			d.call(path, op.old, op.new)
			d.mutation(path, op.old, op.new)
		}
	}
}

func (d *differ) call(path string, was, is *artifact.Operation) {
	if (was.Lookup == nil) != (is.Lookup == nil) {
		d.add(Dangerous, "BINDING_CHANGED", path, "changed between reading a source and calling a function")
	} else {
		d.destinations(path, was, is)
	}
	if was.Lookup == nil && is.Lookup == nil && was.Call.Function != is.Call.Function {
		d.add(Safe, "SOURCE_CHANGED", path, "calls %q, not %q", is.Call.Function, was.Call.Function)
	}
	d.bypass(path, was.BypassRLS, is.BypassRLS)
	d.zoned(path, was.Call.Zoned, is.Call.Zoned)
	d.jsonKeys(path+"(", ":)", was.Args, is.Args)
	for _, arg := range is.Args {
		same := func(old *artifact.Field) bool {
			return old.Inject == arg.Inject && old.Type.Nullable() == arg.Type.Nullable()
		}
		if arg.Inject != "" && !slices.ContainsFunc(was.Args, same) {
			d.add(Breaking, "CLAIM_REQUIRED", path, "now needs the claim %q, as %s", claim(arg), arg.Type.Nullable())
		}
	}
	for _, arg := range was.Args {
		if arg.Inject != "" && !slices.ContainsFunc(is.Args, func(now *artifact.Field) bool { return now.Inject == arg.Inject }) {
			d.add(Dangerous, "CLAIM_DROPPED", path, "no longer takes %s from the claim %q", arg.Name, claim(arg))
		}
	}
}

// destinations compares where the arguments and the claims of an operation go. Both versions are lookups, or neither is.
func (d *differ) destinations(path string, was, is *artifact.Operation) {
	verb := "is passed as"
	if is.Lookup != nil {
		verb = "matches"
	}
	oldArgs, oldClaims := destinationsOf(was)
	newArgs, newClaims := destinationsOf(is)
	for arg, before := range oldArgs {
		d.binding(path+"("+arg+":)", verb, before, cmp.Or(newArgs[arg], before))
	}
	for name, before := range oldClaims {
		d.binding(path, fmt.Sprintf("has the claim %q, which %s", name, verb), before, cmp.Or(newClaims[name], before))
	}
}

// destinationsOf returns the parameter that receives each argument or field of an argument, or what an argument of a lookup
// matches. Clients do not see the name of an injected argument, so those are returned apart, by their claims.
func destinationsOf(op *artifact.Operation) (args, claims map[string]string) {
	args, claims = map[string]string{}, map[string]string{}
	for i, p := range op.Call.Params {
		if p.Arg != "" {
			args[strings.TrimSuffix(p.Arg+"."+p.Field, ".")] = cmp.Or(p.Name, "$"+strconv.Itoa(i+1))
		}
	}
	byClaim := map[string][]string{}
	for _, arg := range op.Args {
		if arg.Match != nil {
			args[arg.Name] = arg.Match.Name
		}
		if arg.Inject != "" {
			byClaim[claim(arg)] = append(byClaim[claim(arg)], args[arg.Name])
			delete(args, arg.Name)
		}
	}
	for name, all := range byClaim {
		claims[name] = strings.Join(slices.Sorted(slices.Values(all)), ", ")
	}
	return args, claims
}

// queriesBeside returns the declared queries. It adds each generated query that is declared in the other version, as a lookup with
// no arguments, so that a claim which comes or goes with the declaration is reported.
func (v version) queriesBeside(other version) []*artifact.Operation {
	generated := map[string]bool{}
	for _, t := range v.Types {
		for _, name := range t.RootFields() {
			generated[name] = true
		}
	}
	all := slices.Concat(v.Queries, v.Lookups)
	for _, op := range slices.Concat(other.Queries, other.Lookups) {
		if generated[op.Name] {
			all = append(all, &artifact.Operation{Name: op.Name, Lookup: &artifact.Lookup{}})
		}
	}
	return all
}

func claim(arg *artifact.Field) string { return strings.TrimPrefix(arg.Inject, "jwt:") }

func (d *differ) mutation(path string, was, is *artifact.Operation) {
	if was.Kind != is.Kind {
		d.add(Dangerous, "OPERATION_CHANGED", path, "changed from %s to %s", was.Kind, is.Kind)
	}
	// Losing the cascade is breaking even if no payload loses a field, because extensions.cascade goes too.
	switch {
	case was.Cascade && !is.Cascade:
		d.add(Breaking, "CASCADE_CHANGED", path, "no longer gives a cascade")
	case !was.Cascade && is.Cascade:
		d.add(Safe, "CASCADE_CHANGED", path, "now gives a cascade")
	case was.AutoCascade && !is.AutoCascade:
		d.add(Dangerous, "CASCADE_CHANGED", path, "now gives only the cascade that its function writes")
	case !was.AutoCascade && is.AutoCascade:
		d.add(Safe, "CASCADE_CHANGED", path, "now has an automatic cascade")
	}
	switch {
	case was.CommitOnFailure == is.CommitOnFailure:
	case was.CommitOnFailure:
		d.add(Dangerous, "ON_FAILURE_CHANGED", path, "now rolls back when it fails")
	case is.Responds():
		d.add(Dangerous, "ON_FAILURE_CHANGED", path, "now commits when it fails")
	default:
		d.add(Breaking, "ON_FAILURE_CHANGED", path, "now commits when it fails, and so is refused under @transaction")
	}
}
