package document

import (
	"maps"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/validator/core"
	"github.com/vektah/gqlparser/v2/validator/rules"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

const maxValidationErrors = 20

var validationRules = func() []core.RuleFunc {
	byName := rules.NewDefaultRules().GetInner()
	byName[rules.ValuesOfCorrectTypeRule.Name] = valuesOfCorrectType
	delete(byName, rules.NoUnusedVariablesRule.Name) // Validate adds it
	all := []core.RuleFunc{typenameIsNonNull, markSecretVariables}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		all = append(all, byName[name])
	}
	return all
}()

// enoughErrors is the value of the panic that ends validation early. gqlparser has no other way to stop its walk.
type enoughErrors struct{}

// Validate checks a document against a schema, and returns at most its first 20 errors. The specification forbids
// a variable that is not used, but Hasura's clients are used to having it accepted.
func Validate(s *ast.Schema, doc *ast.QueryDocument, allowUnusedVariables bool) (errs []*gqlerror.Error) {
	defer func() {
		if r := recover(); r != nil && r != (enoughErrors{}) {
			panic(r)
		}
	}()
	reports := 0
	report := func(options ...core.ErrorOption) {
		err := &gqlerror.Error{}
		for _, option := range options {
			option(err)
		}
		// Skip duplicates. gqlparser walks a fragment on its own, and again wherever it is spread.
		if !slices.ContainsFunc(errs, func(e *gqlerror.Error) bool {
			return e.Message == err.Message && slices.Equal(e.Locations, err.Locations)
		}) {
			errs = append(errs, err)
		}
		reports++
		if reports == maxValidationErrors {
			panic(enoughErrors{})
		}
	}
	observers := &core.Events{}
	for _, rule := range validationRules {
		rule(observers, report)
	}
	if !allowUnusedVariables {
		rules.NoUnusedVariablesRule.RuleFunc(observers, report)
	}
	core.Walk(s, doc, observers)
	return errs
}

// typenameIsNonNull corrects the type that gqlparser gives to __typename. Without this, it would report false conflicts
// between __typename and fields of type String!.
func typenameIsNonNull(observe *core.Events, _ core.AddErrFunc) {
	observe.OnField(func(_ *core.Walker, f *ast.Field) {
		if f.Name == "__typename" {
			f.Definition.Type.NonNull = true
		}
	})
}

// valuesOfCorrectType checks literals by coercing them. It replaces gqlparser's rule, which refuses a long Decimal inside
// an object and accepts any literal as a DateTime.
func valuesOfCorrectType(observe *core.Events, addError core.AddErrFunc) {
	check := func(w *core.Walker, name string, v *ast.Value, isSecret bool) {
		if v == nil || v.ExpectedType == nil || v.Definition == nil || !v.Definition.IsInputType() {
			return // there is no value, or another rule reports the problem
		}
		c := input.Coercer{Types: w.Schema.Types, Static: true}
		if _, err := c.Value(v, v.ExpectedType); err != nil {
			if isSecret {
				err = input.BadSecret(v.ExpectedType)
			}
			addError(core.Message("%v", err.In(name)), core.At(v.Position))
		}
	}
	observe.OnField(func(w *core.Walker, f *ast.Field) {
		for _, arg := range f.Arguments {
			check(w, arg.Name, arg.Value, isSecretArgument(f, arg))
		}
	})
	observe.OnDirective(func(w *core.Walker, d *ast.Directive) {
		for _, arg := range d.Arguments {
			check(w, arg.Name, arg.Value, false)
		}
	})
	observe.OnOperation(func(w *core.Walker, op *ast.OperationDefinition) {
		for _, v := range op.VariableDefinitions {
			check(w, "$"+v.Variable, v.DefaultValue, input.IsSecret(v.Directives))
		}
	})
}
