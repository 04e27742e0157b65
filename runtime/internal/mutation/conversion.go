package mutation

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
)

// explainBadValue gives a failure its field errors, if f's own call failed on a value of the request that a type cannot hold.
// In a list it names the first such value.
func (g *group) explainBadValue(o *outcome, f *field) {
	bad := postgres.BadValueOf(o.cause)
	if bad == nil || o.class == status.Internal || errors.Is(o.cause, errReadingEntity) || f.hasResolver || !f.failedWith(o.cause) {
		return
	}
	add := func(path, message string) {
		e := fieldError{Field: f.clientPath(path), Code: bad.Code, Message: message}
		if path != "" && !slices.Contains(o.fieldErrors, e) {
			o.fieldErrors = append(o.fieldErrors, e)
		}
	}
	if path, refused := g.refusedField(f, o.cause); refused {
		add(path, fieldMessages[bad.Code])
		return
	}
	for _, c := range f.Operation.Conversions {
		values := valuesAt(nil, "", f.callArgs, strings.Split(c.Path, "."))
		i := slices.IndexFunc(values, func(v placedValue) bool {
			_, isEnum := v.value.(input.Enum) // the function gets its label, and not this name
			return isLeaf(v.value) && !isEnum && bad.ComesFrom(c, input.Text(v.value))
		})
		switch {
		case i < 0:
		case bad.Code == artifact.CodeTooLong && c.Size > 1:
			add(values[i].path, fmt.Sprintf("must have at most %d characters", c.Size))
		default:
			add(values[i].path, fieldMessages[bad.Code])
		}
	}
}
