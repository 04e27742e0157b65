package importdecl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// unknownMatch stands in an unfinished lookup for the name that its user must write.
const unknownMatch = "FIELD_OR_COLUMN"

// findColumns checks that a view has a column for each argument of a query that names no field. It returns false if the query cannot
// be served until its user says what an argument matches.
//
// FraiseQL compares such an argument with the key of that name in the column data, so without the key it finds no rows. Which other
// field was meant cannot be known, and for an injected argument that is a rule of access.
func (im *importer) findColumns(op *operation, view string) (isFinished bool) {
	isFinished = true
	op.Args = slices.DeleteFunc(op.Args, func(arg *artifact.Field) (isDropped bool) {
		if !im.lacksMatch(op, arg, view) {
			return false
		}
		const (
			why   = "%s is neither a field of %s nor a column of %s"
			other = "if it is a key in data, add it to the view as a column; if it is no test of equality, declare a query that calls a function"
		)
		if op.Returns.IsList() && !arg.Type.NonNull() && arg.Default == nil {
			im.Warn(arg, diag.NotImported, "the argument %s.%s is left out: "+why, op.Name, arg.Name, names.Snake(arg.Name), op.result.name, view).
				Fix("declare it with the field or column that it must equal in the option matches; %s", other)
			return true
		}
		report := im.leaveOut
		if arg.Inject != "" {
			report = im.withhold
		}
		report(op.node, op.Name, "its argument "+why, arg.Name, op.result.name, view).
			Fix("uncomment it at the end of the new fraiseql.toml, and replace %s with what the argument must equal; %s", unknownMatch, other)
		arg.Match, isFinished = &artifact.Side{Name: unknownMatch}, false
		return false
	})
	return isFinished
}

// lacksMatch reports whether an argument is known to match no field and no column. If that takes a database and there is none, it
// notes which column is needed.
func (im *importer) lacksMatch(op *operation, arg *artifact.Field, view string) bool {
	key := names.Snake(arg.Name)
	isNamed := func(f *artifact.Field) bool { return names.Snake(f.Name) == key || slices.Contains(f.Keys, key) }
	isPaging := op.Returns.IsList() && (arg.Name == "limit" || arg.Name == "offset")
	switch {
	case isPaging || slices.ContainsFunc(op.result.typ.Fields, isNamed):
		return false
	case im.catalog == nil:
		im.Findings.Add(diag.Note, op.node.Pos, diag.ImportedAs, "%s.%s names no field of %s, so %s must have a column %s", op.Name, arg.Name, op.result.name, view, key).
			Fix("import with --database to check that")
		return false
	}
	relation, _ := im.catalog.FindRelation(view)
	return relation != nil && relation.Column(key) == nil // the compiler reports a missing view
}
