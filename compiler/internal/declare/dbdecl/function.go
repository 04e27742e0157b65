package dbdecl

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// isInternal reports whether a function cannot be meant for clients, because it is a trigger function or because an
// extension or PostgreSQL created it.
func isInternal(fn *catalog.Function) bool {
	returns := fn.Returns.Builtin()
	return fn.FromExtension || fn.FromType || returns == "trigger" || returns == "event_trigger"
}

// readSignature gives op an argument for each of the function's parameters, and the type of its result. If the function
// returns mutation_response, the result is JSON, and the caller can replace that with the help of guessEntity.
func (r *reader) readSignature(op *artifact.Operation, fn *catalog.Function) {
	r.mark(op, &op.Call, &op.Returns)
	for i, p := range fn.Params {
		if i == 0 && op.Of != "" {
			continue // a computed field passes its own row here
		}
		arg, required := r.conventions.argument(op, fn, i)
		arg.Type, arg.Scalar = r.valueType(p.Type, asInput)
		if required {
			arg.Type += "!"
		}
		r.mark(arg)
		op.Args = append(op.Args, arg)
	}

	returns := fn.Returns.Base()
	switch {
	case returns == r.tokenType:
		op.Returns = "String"
	case fn.ReturnsMutationResponse():
		op.Returns = "JSON"
		r.fixedNames = append(r.fixedNames, op.ResultType(), op.SuccessType())
		return
	case returns.Builtin() == "void":
		op.Returns = "Boolean"
	case returns.Builtin() == "record" && fn.Out != nil:
		op.Returns = artifact.TypeRef(r.declareComposite(r.conventions.recordName(op.Name), "", fn.Out, asOutput))
	default:
		op.Returns, _ = r.valueType(fn.Returns, asOutput)
	}
	if fn.ReturnsSet {
		op.Returns = "[" + op.Returns + "]"
	}
}

var verbs = map[string]artifact.Kind{
	"create": artifact.Create,
	"update": artifact.Update,
	"delete": artifact.Delete,
	"upsert": artifact.Custom,
}

// guessEntity reads a function's name, such as fn_create_post, as a verb and a noun. It returns the kind of mutation for
// the verb and the type with a source for the noun. Either is "" if the word is not known. The catalog has neither fact.
func (r *reader) guessEntity(fn *catalog.Function) (artifact.Kind, artifact.TypeRef) {
	// Every type with a source is declared before the first function, so this map is built only once.
	if r.entities == nil {
		r.entities = map[string]string{}
		for _, t := range slices.Backward(r.Types) { // if two types have the same singular, the first wins
			if t.Source != nil {
				r.entities[singular(t.Name)] = t.Name
			}
		}
	}
	verb, noun, _ := strings.Cut(strings.TrimPrefix(names.Snake(fn.Name), "fn_"), "_")
	return verbs[verb], artifact.TypeRef(r.entities[noun])
}
