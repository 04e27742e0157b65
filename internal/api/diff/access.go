package diff

import (
	"slices"
	"strconv"
	"strings"
)

// A caller is a kind of request that both artifacts admit, with the role that each artifact gives it.
type caller struct{ name, old, new string }

// callers returns the callers that both artifacts admit. Those that only one admits are reported by auth.
func (d *differ) callers() (all []caller) {
	was, is := d.old.Policy.Auth, d.new.Policy.Auth
	anonymous := caller{name: "callers with no token"}
	if was != nil {
		anonymous.old = was.AnonymousRole
	}
	if is != nil {
		anonymous.new = is.AnonymousRole
	}
	if (was == nil || anonymous.old != "") && (is == nil || anonymous.new != "") {
		all = append(all, anonymous)
	}
	if was == nil || is == nil {
		return all
	}
	if was.DefaultRole != "" && is.DefaultRole != "" && was.DefaultRole != is.DefaultRole {
		all = append(all, caller{"tokens with no role", was.DefaultRole, is.DefaultRole})
	}
	for _, role := range was.Roles {
		if slices.Contains(is.Roles, role) {
			all = append(all, caller{strconv.Quote(role), role, role})
		}
	}
	return all
}

// access reports each element that is now closed to a caller who could use it, or open to one who could not.
func (d *differ) access() {
	callers := d.callers()
	for element := range union(d.old.Restricted, d.new.Restricted) {
		before, after := d.old.requirements(element), d.new.requirements(element)
		if before == nil || after == nil {
			continue
		}
		var closed, opened []string
		for _, c := range callers {
			if d.old.allowsAll(c.old, before) && !d.new.Allows(c.new, element) {
				closed = append(closed, c.name)
			}
			if !d.old.Allows(c.old, element) && d.new.allowsAll(c.new, after) {
				opened = append(opened, c.name)
			}
		}
		if closed != nil {
			d.add(Breaking, "ACCESS_CLOSED", element, "is now closed to %s", strings.Join(closed, ", "))
		}
		if opened != nil {
			d.add(Dangerous, "ACCESS_OPENED", element, "is now open to %s", strings.Join(opened, ", "))
		}
	}
}

// requirements returns the elements that a role must be allowed to use in order to use element. It returns nil if there
// is no such element.
func (v version) requirements(element string) []string {
	typename, member, isMember := strings.Cut(element, ".")
	t := v.graphql.Types[typename]
	switch {
	case t == nil:
		return nil
	case !isMember, t.EnumValues.ForName(member) != nil:
		return []string{element}
	}
	if f := t.Fields.ForName(member); f != nil {
		return []string{typename, element, f.Type.Name()}
	}
	return nil
}

func (v version) allowsAll(role string, requirements []string) bool {
	return !slices.ContainsFunc(requirements, func(element string) bool { return !v.Allows(role, element) })
}
