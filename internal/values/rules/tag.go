package rules

import (
	"regexp"
	"strings"
)

// This file has the syntax of a tag, which is that of go-playground/validator. Commas separate clauses, | separates the
// alternatives of a clause, and = starts a rule's parameter.

// A comma or a bar inside a parameter is written as its code.
var (
	escape   = strings.NewReplacer(",", "0x2C", "|", "0x7C").Replace
	unescape = strings.NewReplacer("0x2C", ",", "0x7C", "|").Replace
)

var word = regexp.MustCompile(`'[^']*'|\S+`)

// words splits a parameter at its spaces. Single quotes keep a word with spaces together.
func words(param string) []string {
	all := word.FindAllString(param, -1)
	for i := range all {
		all[i] = strings.ReplaceAll(all[i], "'", "")
	}
	return all
}

// Rename returns a tag in which each name of a field is replaced by what rename returns for it. A name may be a path, such
// as Address.Country. inItems is true for a field of a list's items, and false for a sibling of the tag's own field.
func Rename(tag string, rename func(path string, inItems bool) string) string {
	clauses := strings.Split(tag, ",")
	for i, clause := range clauses {
		alternatives := strings.Split(clause, "|")
		for j, rule := range alternatives {
			name, param, hasParam := strings.Cut(rule, "=")
			step := definitions()[name].fieldEvery
			if step == 0 || !hasParam {
				continue
			}
			n := -1
			alternatives[j] = name + "=" + word.ReplaceAllStringFunc(param, func(path string) string {
				n++
				if n%step != 0 {
					return path
				}
				return rename(path, name == "unique")
			})
		}
		clauses[i] = strings.Join(alternatives, "|")
	}
	return strings.Join(clauses, ",")
}
