package main

import (
	"fmt"
	"slices"
	"strings"
)

// A choice is an item that can be named in a flag's comma-separated list.
type choice interface{ key() string }

func keys[T choice](all []T) (names []string) {
	for _, o := range all {
		names = append(names, o.key())
	}
	return names
}

// choose returns the items that list names, ignoring letter case, in the order that they have in all.
func choose[T choice](what string, all []T, list string) ([]T, error) {
	named := map[string]bool{}
	for name := range strings.SplitSeq(strings.ReplaceAll(list, " ", ""), ",") {
		i := slices.IndexFunc(all, func(o T) bool { return strings.EqualFold(o.key(), name) })
		if i < 0 {
			return nil, fmt.Errorf("there is no %s %q; choose from %s", what, name, strings.Join(keys(all), ","))
		}
		named[all[i].key()] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(o T) bool { return !named[o.key()] }), nil
}
