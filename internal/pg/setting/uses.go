package setting

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// Reads returns the custom settings that the definition reads by a constant name. The names are in lower case.
func (d *Definition) Reads() []string {
	var names []string
	for _, use := range d.tokens.SettingUses() {
		if use.Scope == sqlscript.NotSet && !use.Computed && strings.Contains(use.Name, ".") && !slices.Contains(names, use.Name) {
			names = append(names, use.Name)
		}
	}
	return names
}

// MaySet reports whether the definition may give a value to the setting with the given lower-case name.
func (d *Definition) MaySet(name string) bool {
	if slices.ContainsFunc(d.Config, func(clause string) bool { return strings.HasPrefix(strings.ToLower(clause), name+"=") }) {
		return true
	}
	uses := d.tokens.SettingUses()
	// A string may be a statement for EXECUTE, but any message can start with "set". So strings count only if the definition
	// mentions the setting.
	if strings.Contains(strings.ToLower(d.Text), name) {
		uses = sqlscript.SettingUses(d.Text)
	}
	return slices.ContainsFunc(uses, func(use sqlscript.SettingUse) bool { return use.MaySet(name) && !use.IsReset })
}

// Object names a relation or a function.
type Object struct {
	Schema, Name string
	IsFunction   bool
}

// Reached returns the definitions of the given objects, and of every object that they mention, directly or indirectly. A
// name without a schema stands for the objects of that name in all schemas.
func Reached(definitions []*Definition, objects []Object) []*Definition {
	var reached []*Definition
	unreached := map[string][]*Definition{}
	for _, d := range definitions {
		name := strings.ToLower(d.Name)
		unreached[name] = append(unreached[name], d)
	}
	reach := func(o Object) {
		name := strings.ToLower(o.Name)
		if len(unreached[name]) == 0 {
			return
		}
		unreached[name] = slices.DeleteFunc(unreached[name], func(d *Definition) bool {
			matches := (!d.IsFunction || o.IsFunction) && (o.Schema == "" || strings.EqualFold(o.Schema, d.Schema))
			if matches {
				reached = append(reached, d)
			}
			return matches
		})
	}
	for _, o := range objects {
		reach(o)
	}
	for n := 0; n < len(reached); n++ { // reached grows during the loop
		ts := reached[n].tokens
		for i, token := range ts {
			if !token.IsName() {
				continue
			}
			o := Object{Name: token.Text, IsFunction: ts.Is(i+1, "(")}
			if ts.Is(i-1, ".") {
				o.Schema = ts.At(i - 2).Text
			}
			reach(o)
		}
	}
	return reached
}
