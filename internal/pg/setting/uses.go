package setting

import (
	"slices"
	"strings"
)

// Reads returns the settings of an application's that the definition reads by name, in lower case.
func (d *Definition) Reads() (names []string) {
	for i := range d.code {
		if !d.code.calls(i, "current_setting") {
			continue
		}
		if name, whole := d.code.settingName(i); whole && strings.Contains(name, ".") && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// MaySet reports whether the definition may set a setting, whose name is in lower case.
func (d *Definition) MaySet(name string) bool {
	if slices.ContainsFunc(d.Config, func(clause string) bool { return strings.HasPrefix(strings.ToLower(clause), name+"=") }) {
		return true
	}
	c := d.code
	for i, token := range c {
		switch {
		case c.calls(i, "set_config"):
			if set, whole := c.settingName(i); set == name || !whole && strings.HasPrefix(name, set) {
				return true
			}
		case c.is(i, "set", "local", "session") && c.dottedName(i+1) == name:
			return true
		case !isName(token) && strings.Contains(token, name) && (strings.Contains(token, "set ") || strings.Contains(token, "set_config")):
			return true // a statement for EXECUTE
		}
	}
	return false
}

func (c code) dottedName(i int) string {
	name := c.at(i)
	for ; c.is(i+1, "."); i += 2 {
		name += "." + c.at(i+2)
	}
	return name
}

// Object is a relation or a function.
type Object struct {
	Schema, Name string
	IsFunction   bool
}

// Reached returns the definitions of the objects, and of all that those mention, to any depth. A name without a schema
// stands for every object that has it.
func Reached(definitions []*Definition, objects []Object) (reached []*Definition) {
	waiting := map[string][]*Definition{}
	for _, d := range definitions {
		name := strings.ToLower(d.Name)
		waiting[name] = append(waiting[name], d)
	}
	reach := func(o Object) {
		name := strings.ToLower(o.Name)
		if len(waiting[name]) == 0 {
			return
		}
		waiting[name] = slices.DeleteFunc(waiting[name], func(d *Definition) bool {
			meant := (d.Kind != Function || o.IsFunction) && (o.Schema == "" || strings.EqualFold(o.Schema, d.Schema))
			if meant {
				reached = append(reached, d)
			}
			return meant
		})
	}
	for _, o := range objects {
		reach(o)
	}
	for n := 0; n < len(reached); n++ {
		c := reached[n].code
		for i, token := range c {
			o := Object{Name: strings.Trim(token, `"`), IsFunction: c.is(i+1, "(")}
			if c.is(i-1, ".") {
				o.Schema = strings.Trim(c.at(i-2), `"`)
			}
			reach(o)
		}
	}
	return reached
}
