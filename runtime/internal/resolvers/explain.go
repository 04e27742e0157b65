package resolvers

import (
	"errors"
	"regexp"
)

const scalarFix = "use int32 for Int, float64 for Float, string for String, bool for Boolean, graphql.ID for ID, or a runtime.Scalar for any scalar"

// fixes has the fix for each of graph-gophers' complaints about a Go type. The first that matches applies.
var fixes = []struct {
	complaint *regexp.Regexp
	fix       string
}{
	{regexp.MustCompile(refField), "return a runtime.Ref for a compiled type"},
	{regexp.MustCompile(`is not a pointer`), "a type that can be null is a pointer in Go, such as *runtime.Ref or *string; use one, or add ! to the declaration"},
	{regexp.MustCompile(`can not use \*`), "a type with ! is not a pointer in Go"},
	{regexp.MustCompile(`can not use|incompatible type`), scalarFix},
}

// ownTypes matches the lines in which graph-gophers names the types that this package puts around a user's function.
var ownTypes = regexp.MustCompile(`\n\s*used by \(\*?resolvers\.(rowValue|fieldRoot|onlyMutations).*`)

// explain rewrites an error from graph-gophers about a Go type, so that it names only the user's types and gives the fix.
func explain(complaint string) error {
	text := ownTypes.ReplaceAllString(complaint, "")
	for _, f := range fixes {
		if f.complaint.MatchString(text) {
			return errors.New(text + "; " + f.fix)
		}
	}
	return errors.New(text)
}
