package diff

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/rules"
)

// validation compares the rules of arguments and input fields, and whether they are secret.
func (d *differ) validation() {
	// An artifact is written only if its rules have no problems.
	before, _ := rules.Compile(d.old.Schema)
	after, _ := rules.Compile(d.new.Schema)
	compare := func(prefix, suffix string, was, is []*artifact.Field) {
		for name, f := range match(was, is, func(f *artifact.Field) string { return f.Name }) {
			if f.new != nil {
				d.rules(prefix+name+suffix, f, before.Of(f.old), after.Of(f.new))
				d.secret(prefix+name+suffix, f)
			}
		}
	}
	for name, t := range inBoth(d.old.Inputs, d.new.Inputs, func(t *artifact.Type) string { return t.Name }) {
		compare(name+".", "", t.old.Fields, t.new.Fields)
	}
	for parent, ops := range map[string][2][]*artifact.Operation{"Query.": {d.old.queriesBeside(d.new), d.new.queriesBeside(d.old)}, "Mutation.": {d.old.Mutations, d.new.Mutations}} {
		for name, op := range inBoth(ops[0], ops[1], func(op *artifact.Operation) string { return op.Name }) {
			compare(parent+name+"(", ":)", op.old.Args, op.new.Args)
		}
	}
}

// rules compares the rules of one field. Either set of rules may be nil, and so may the old field.
func (d *differ) rules(path string, f pair[artifact.Field], was, is *rules.Value) {
	var tightened, loosened []string
	if f.old == nil {
		tightened = is.MayRefuseOmission(f.new.Default != nil) // old clients never send the field
	} else {
		tightened, loosened = rules.Stricter(f.old.Type, was, is), rules.Stricter(f.new.Type, is, was)
	}
	switch {
	case tightened != nil:
		d.add(Breaking, "VALIDATION_TIGHTENED", path, "may refuse requests that it accepted, because of %s in %q", strings.Join(tightened, " and "), f.new.Validate)
	case loosened != nil:
		d.add(Safe, "VALIDATION_LOOSENED", path, "accepts values that %s in %q refused", strings.Join(loosened, " and "), f.old.Validate)
	}
}
