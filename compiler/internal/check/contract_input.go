package check

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// jsonInputs describes the inputs that op passes as JSON, by the index of the parameter that takes each.
func (c *checker) jsonInputs(op *artifact.Operation) map[int]*shape.Input {
	inputs, described := map[int]*shape.Input{}, map[artifact.TypeRef]*shape.Input{}
	var describe func(t artifact.TypeRef) *shape.Input
	describe = func(t artifact.TypeRef) *shape.Input {
		t = t.Nullable()
		declared := c.index.Inputs[t.Named()]
		if declared == nil || described[t] != nil {
			return described[t]
		}
		in := &shape.Input{Name: string(t), Keys: map[string]*shape.Input{}}
		described[t] = in
		if t.IsList() {
			in.Elem = describe(t.Elem())
			return in
		}
		for _, f := range declared.Fields {
			in.Keys[f.Keys[0]] = describe(f.Type)
		}
		return in
	}

	for i, p := range op.Call.Params {
		passed := op.Arg(p.Arg)
		if passed != nil && p.Field != "" {
			passed = c.index.Inputs[passed.Type.Named()].Field(p.Field)
		}
		if passed != nil && p.Type.IsJSON() {
			inputs[c.functions[op].ParamIndex(i, op.Call.ArgumentName(i))] = describe(passed.Type)
		}
	}
	return inputs
}

// checkInputKeys reports the keys that functions read from an input which does not declare them. A function may serve several
// operations, or help several functions, with different inputs. So a key is reported only if none of them can have it.
func (c *checker) checkInputKeys() {
	type keyIn struct {
		fn  *catalog.Function
		key string
	}
	type readAt struct {
		shape.Place
		key string
	}
	found, foundIn, optional := map[readAt]bool{}, map[keyIn]bool{}, map[keyIn]bool{}
	for _, call := range c.contracts.calls {
		for _, r := range call.Reads {
			if r.Lacking == nil {
				found[readAt{r.Place, r.Key}], foundIn[keyIn{r.Function, r.Key}] = true, true
			} else if r.Optional {
				optional[keyIn{r.Function, r.Key}] = true
			}
		}
	}

	for _, op := range c.Operations() {
		if c.contracts.calls[op] == nil {
			continue
		}
		for _, r := range c.contracts.calls[op].Reads {
			if found[readAt{r.Place, r.Key}] {
				continue
			}
			found[readAt{r.Place, r.Key}] = true // report it once
			meant, isOptional := c.keyMeant(r), optional[keyIn{r.Function, r.Key}]
			if meant != "" && isOptional && foundIn[keyIn{r.Function, meant}] {
				continue // the function accepts both spellings
			}
			// Under an artifact, a function that reads one more key may just be ready for the next release.
			isError := meant != "" || r.Lacking.Elem != nil || !isOptional && c.compiled == nil
			c.reportInputKey(isError, lineOf(op, r.Place), r, meant)
		}
	}
}

// keyMeant returns the key of the input that a read was evidently meant for, or "".
func (c *checker) keyMeant(r shape.Read) string {
	if declared := c.index.Inputs[r.Lacking.Name]; declared != nil && declared.Field(r.Key) != nil {
		return declared.Field(r.Key).Keys[0]
	}
	return names.Misspelled(r.Key, slices.Sorted(maps.Keys(r.Lacking.Keys)))
}

func (c *checker) reportInputKey(isError bool, at bodyLine, r shape.Read, meant string) {
	in := r.Lacking
	if in.Elem != nil {
		c.reportInBody(isError, at, diag.UnknownInputKey, "the key %q is read from a list, %s, so it is always NULL", r.Key, in.Name).
			Fix("read it from each element, as with jsonb_array_elements")
		return
	}
	f := c.reportInBody(isError, at, diag.UnknownInputKey, "the input %s has no key %q, so it is always NULL", in.Name, r.Key)
	declared := c.index.Inputs[in.Name].Field(r.Key)
	switch {
	case declared != nil:
		f.Fix("read %s, under which the field %s is passed, or give that field the option key", meant, declared.Name)
	case meant != "":
		f.Fix("did you mean %s? Otherwise add the field to %s", meant, in.Name)
	default:
		f.Fix("add the field to %s, or stop reading it", in.Name).Suggest(r.Key, slices.Collect(maps.Keys(in.Keys)))
	}
}
