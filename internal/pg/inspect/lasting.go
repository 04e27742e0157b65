package inspect

import (
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// The server sets the caller's role and claims once for a transaction, which the root fields of a query share, as do mutations
// under @transaction. Even SET LOCAL outlasts the function that runs it. So a function can change who the later fields run as.

// A step is some code that a target runs. It also records how the functions that lead to that code treat one setting.
type step struct {
	code      *references
	function  *catalog.Function // the one that code belongs to, or nil
	writes    bool              // code is the query of a view that is written, so its tables are written too
	hasClause bool              // a function around it has a SET clause for the setting, which undoes a local change
	isSaved   bool              // a function around it saves the setting's value in a variable, and so may put it back
	isDefiner bool              // a function around it is SECURITY DEFINER, under which PostgreSQL refuses to set the role
}

// steps returns the code that a target runs, including the triggers that it fires, but not policies. name is the setting that
// the steps are about.
func (in *inspector) steps(t *target, name string) []step {
	following := func(s step) (next []step) {
		for _, rel := range s.code.relations {
			inner := s
			inner.function, inner.writes = nil, s.writes || s.code.use(rel).writes != 0
			if rel.Kind == catalog.View {
				inner.code = &in.relation(rel).query
				next = append(next, inner)
			}
			if inner.writes {
				inner.code, inner.writes = &in.relation(rel).onWrite, false
				next = append(next, inner)
			}
			if events := s.code.use(rel).writes; events != 0 {
				inner.code = in.fired(write{rel, events})
				next = append(next, inner)
			}
		}
		for _, f := range s.code.calls() {
			code := in.function(f)
			inner := step{function: f, isDefiner: s.isDefiner || f.SecurityDefiner}
			inner.hasClause = s.hasClause || slices.ContainsFunc(in.changes(f), func(c *change) bool { return c.isClause && c.Name.Text == name })
			inner.isSaved = s.isSaved || code.text != nil && slices.ContainsFunc(code.text.Variables, func(v *body.Variable) bool { return v.Saves(name) })
			for _, inner.code = range code.all() {
				next = append(next, inner)
			}
		}
		return next
	}
	return catalog.Reachable(following, step{code: t.references()})
}

// changesIn returns the changes that a step itself makes.
func (in *inspector) changesIn(s step) (changes []*change) {
	if s.function != nil {
		if s.code == &in.function(s.function).body {
			return in.changes(s.function)
		}
		return nil
	}
	for _, use := range s.code.settings {
		if use.Duration != body.NotSet {
			changes = append(changes, &change{SettingUse: use})
		}
	}
	return changes
}

// lastingChanges returns the changes of a target that outlast it. They are leaks if they are proved to replace who the caller is.
func (in *inspector) lastingChanges(t *target) (leaks, warnings []Leak) {
	var names []string
	for _, s := range in.steps(t, "") {
		for _, c := range in.changesIn(s) {
			if !c.restored {
				names = appendNew(names, c.Name.Text)
			}
		}
	}
	for _, name := range names {
		for _, s := range in.steps(t, name) {
			for _, c := range in.changesIn(s) {
				if c.Name.Text != name || c.restored || s.hasClause && c.Duration != body.ForSession || s.isDefiner && c.isRole() {
					continue
				}
				switch {
				case !in.changesCaller(c):
					if c.Duration == body.ForSession && !c.IsReset {
						warnings = appendNew(warnings, in.sessionLeak(t, c))
					}
				case s.isSaved || t.allowsBypass() || t.isLogin() || !in.replacesCaller(c):
					warnings = appendNew(warnings, in.callerLeak(t, c))
				default:
					leak := in.callerLeak(t, c)
					leak.Fix += "; or, if this is meant, " + t.howToAllowBypass()
					leaks = appendNew(leaks, leak)
				}
			}
		}
	}
	return leaks, slices.DeleteFunc(warnings, func(warning Leak) bool {
		return slices.ContainsFunc(leaks, func(leak Leak) bool { return leak.Cause == warning.Cause })
	})
}

// changesCaller reports whether a change may be to the role, or to a setting that the policies of a served table read.
func (in *inspector) changesCaller(c *change) bool {
	if in.auth == nil {
		return false
	}
	if c.isRole() {
		return true
	}
	for table := range in.relations {
		if in.policiesRead(table, c.Name.Text) || slices.ContainsFunc(in.policySettings[table], func(k body.Known) bool { return c.Name.MayBe(k.Text) }) {
			return true
		}
	}
	return false
}

// replacesCaller reports whether a change certainly replaces what the server has set from the caller's token. Emptying a setting,
// as a function that logs out may, usually only takes rights away.
func (in *inspector) replacesCaller(c *change) bool {
	return c.isRole() || in.isProvided(c.Name) && !c.IsReset && c.Value != body.Known{}
}

func (in *inspector) callerLeak(t *target, c *change) Leak {
	what, fix := c.settingName()+", which policies read", "put the earlier value back before the function returns"
	switch {
	case c.isRole():
		what, fix = "the role", "save current_user and set the role back to it before the function returns, or give the function a SET role clause instead"
	case c.Name.Computed:
		what = c.settingName() + ", which policies may read"
	case !in.isProvided(c.Name):
		fix += ", or fill the setting from a claim under [auth.settings]"
	}
	return in.leakAt(t, c, ChangesCaller, "sets "+what+", and so changes who the later fields of the request run as", fix)
}

func (in *inspector) sessionLeak(t *target, c *change) Leak {
	return in.leakAt(t, c, SetsSession, "sets "+c.settingName()+" for the session, but the server resets its sessions, so later requests will not see the value",
		"use SET LOCAL, set_config(…, true) or a SET clause of the function; keep in a table what has to last")
}

func (c *change) settingName() string {
	switch {
	case !c.Name.Computed:
		return c.Name.Text
	case c.IsReset && c.Name.Text == "":
		return "every setting"
	}
	return "a setting whose name is computed"
}

func (in *inspector) leakAt(t *target, c *change, kind Kind, fault, fix string) Leak {
	leak := t.leak(kind, fmt.Sprintf("depends on %s, which %s", in.place(c), fault), fix)
	leak.Function, leak.Line, leak.Fault = c.function, c.Line, fault
	return leak
}
