package setting

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// Reads returns the custom settings that the definition reads by a constant name. The names are in lower case.
func (d *Definition) Reads() []string {
	var names []string
	for _, sql := range d.runs() {
		for _, use := range sql.Settings() {
			name := use.Name.Text
			if use.Duration == body.NotSet && !use.Name.Computed && strings.Contains(name, ".") && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// LineOf returns the line of the definition's text on which it first uses a setting, or 0 if that is not known.
func (d *Definition) LineOf(name string) int {
	for _, sql := range d.parts()[0].SQL {
		for _, use := range sql.Settings() {
			if use.Name.Text == name {
				return use.Line
			}
		}
	}
	return 0
}

// MaySet reports whether the definition may give a value to the setting with the given lower-case name.
func (d *Definition) MaySet(name string) bool {
	if slices.ContainsFunc(d.Config, func(clause string) bool { return strings.HasPrefix(strings.ToLower(clause), name+"=") }) {
		return true
	}
	if !strings.Contains(d.folded, "set") {
		return false
	}
	// A body that cannot be read, or that builds its SQL, may set any setting that it mentions.
	if text := d.parts()[0]; (text.Err != nil || text.Runs().Built != nil) && strings.Contains(d.folded, name) && !slices.Contains(d.Reads(), name) {
		return true
	}
	return slices.ContainsFunc(d.runs(), func(sql *body.SQL) bool {
		return slices.ContainsFunc(sql.Settings(), func(use body.SettingUse) bool {
			return use.Duration != body.NotSet && !use.IsReset && use.Name.MayBe(name)
		})
	})
}

// Object names a relation or a function.
type Object struct {
	Schema, Name string
	IsFunction   bool
}

// Reached returns the definitions of the given objects, and of every object that they use, directly or indirectly. A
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
			matches := d.IsFunction == o.IsFunction && (o.Schema == "" || strings.EqualFold(o.Schema, d.Schema))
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
		for _, sql := range reached[n].runs() {
			for _, table := range sql.Tables() {
				reach(Object{Schema: table.Schema, Name: table.Name.Name})
			}
			if trigger := sql.Tree.GetCreateTrigStmt(); trigger != nil {
				name := body.NameOf(trigger.Funcname)
				reach(Object{Schema: name.Schema, Name: name.Name, IsFunction: true})
			}
			for _, call := range sql.Calls() {
				if call.Node != nil {
					reach(Object{Schema: call.Schema, Name: call.Name.Name, IsFunction: true})
				}
			}
		}
	}
	return reached
}
