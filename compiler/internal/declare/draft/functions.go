package draft

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// function makes a mutation of one that can write, and a query of any other.
func (r *reader) function(fn *catalog.Function) {
	rest, ok := strings.CutPrefix(fn.Name, "fn_")
	if returns := fn.Returns.Builtin(); !ok || fn.FromExtension || fn.FromType || returns == "trigger" || returns == "event_trigger" {
		return
	}
	switch {
	case fn.Kind != "f":
		r.note("%s is left out: it is not a plain function", fn.Signature)
		return
	case spell(rest) == "":
		r.note("%s is left out: GraphQL cannot spell its name", fn.Signature)
		return
	}

	op := &declaration{kind: query, description: prose(fn.Comment), source: fn.SQL, responds: fn.ReturnsMutationResponse()}
	if short := r.catalog.Short(&fn.Object); !r.taken[short+"()"] {
		op.source, r.taken[short+"()"] = short, true
	}
	if len(fn.Overloads()) > 1 {
		op.source = fn.Signature
	}
	if fn.Volatile || op.responds {
		op.kind = mutation
	}
	op.name = claim(r.taken, spell(rest), func(name string) []string {
		if op.kind == query {
			return []string{"Query." + name}
		}
		payloads := &artifact.Operation{Name: name}
		return []string{"Mutation." + name, payloads.ResultType(), payloads.SuccessType()}
	})
	r.all = append(r.all, op)

	taken := map[string]bool{}
	for i, p := range fn.Params {
		name := cmp.Or(spell(strings.TrimPrefix(p.Name, "p_")), "arg"+strconv.Itoa(i+1))
		arg := &field{name: claim(taken, name, itself), typ: r.fromType(p.Type, input)}
		if !p.HasDefault {
			arg.typ += "!"
		}
		if names.Snake(arg.name) != strings.TrimPrefix(p.Name, "p_") || p.Type.Base().Kind == "c" {
			arg.param = "$" + strconv.Itoa(i+1)
		}
		op.fields = append(op.fields, arg)
	}
	r.result(op, fn, names.Snake(rest))
}

var verbs = map[string]artifact.Kind{"create": artifact.Create, "update": artifact.Update, "delete": artifact.Delete}

func (r *reader) result(op *declaration, fn *catalog.Function, name string) {
	// The catalog does not say what a mutation's entity is, or what it does to that. A name such as create_post does.
	verb, noun, _ := strings.Cut(name, "_")
	var entity artifact.TypeRef
	for _, v := range r.views {
		if entity == "" && op.kind == mutation && inflection.Singular(names.Snake(v.declaration.name)) == noun {
			entity, op.verb = artifact.TypeRef(v.declaration.name), verbs[verb]
		}
	}
	switch returns := fn.Returns.Base().Builtin(); {
	case op.responds && entity != "":
		op.returns = entity
		if op.verb == "" {
			r.note("%s is guessed to return %s, from the name of %s", op.name, op.returns, fn.Name)
		}
		return
	case op.responds:
		op.returns = "JSON"
		r.note("%s returns JSON, since the name of %s does not tell the type of its entity", op.name, fn.Name)
		return
	case returns == "void":
		op.returns = "Boolean"
	case returns == "record" && fn.Out != nil:
		op.returns = r.composite(object, names.Pascal(op.name)+"Row", fn.Out)
	default:
		op.returns = r.fromType(fn.Returns, object)
	}
	if fn.ReturnsSet {
		op.returns = "[" + op.returns + "]"
	}
}

// fromType returns the type of a parameter, as an input, or of a result, as an object.
func (r *reader) fromType(t *catalog.Type, as kind) artifact.TypeRef {
	if elem := t.Elem(); elem != nil {
		return "[" + r.fromType(elem, as) + "]"
	}
	t = t.Base()
	if t.Kind != "c" {
		return r.scalar(t)
	}
	for _, v := range r.views {
		if v.OID == t.Relation && as == object {
			return artifact.TypeRef(v.declaration.name)
		}
	}
	key := [2]any{t, as}
	if r.named[key] == "" {
		name := cmp.Or(names.Pascal(spell(t.Name)), "Composite")
		if as == input {
			name = strings.TrimSuffix(name, "Input") + "Input"
		}
		r.named[key] = string(r.composite(as, name, t.Columns()))
	}
	return artifact.TypeRef(r.named[key])
}

func (r *reader) composite(as kind, name string, columns []catalog.Column) artifact.TypeRef {
	t := r.declare(as, name)
	for _, c := range columns {
		r.add(t, c.Name, func() artifact.TypeRef { return r.fromType(c.Type, as) })
	}
	return artifact.TypeRef(t.name)
}
