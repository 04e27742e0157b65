package harness

import (
	"fmt"
	"slices"
	"strings"
)

// A Choice is an item that can be named in a flag's comma-separated list.
type Choice interface{ Key() string }

// Keys returns the names of the items.
func Keys[T Choice](all []T) (names []string) {
	for _, o := range all {
		names = append(names, o.Key())
	}
	return names
}

// Choose returns the items that list names, ignoring letter case, in the order that they have in all.
func Choose[T Choice](what string, all []T, list string) ([]T, error) {
	named := map[string]bool{}
	for name := range strings.SplitSeq(strings.ReplaceAll(list, " ", ""), ",") {
		i := slices.IndexFunc(all, func(o T) bool { return strings.EqualFold(o.Key(), name) })
		if i < 0 {
			return nil, fmt.Errorf("there is no %s %q; choose from %s", what, name, strings.Join(Keys(all), ","))
		}
		named[all[i].Key()] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(o T) bool { return !named[o.Key()] }), nil
}
