package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
)

// This file finds where functions set the role or a setting, and which settings policies read.

// A change is one place where a function sets the role or a setting. Its SQL is nil unless it is in a string body.
type change struct {
	body.SettingUse
	function *catalog.Function // nil in a view
	isClause bool              // it is a SET clause of the function, which PostgreSQL undoes when the function ends
	// restored is set if the function later puts back a value that it has saved, and cannot return before that.
	restored bool
	// during is what the function runs with the new value. If it is nil, that may be the whole body.
	during *references
}

func (c *change) isRole() bool {
	return c.Name == body.Known{Text: "role"} || c.Name == body.Known{Text: "session_authorization"}
}

// place names the function and the line of a change, for a message.
func (in *inspector) place(c *change) string {
	switch {
	case c.function == nil:
		return "a call of set_config in a view or a default"
	case c.Line == 0:
		return in.name(&c.function.Object)
	}
	return fmt.Sprintf("line %d of %s", c.Line, in.name(&c.function.Object))
}

// changes returns the places where a function itself sets something, apart from those where it puts a saved value back.
func (in *inspector) changes(f *catalog.Function) []*change {
	code := in.function(f)
	if code.changes != nil {
		return code.changes
	}
	code.changes = []*change{}
	for _, clause := range f.Config {
		name, value, _ := strings.Cut(clause, "=")
		use := body.SettingUse{Name: body.Known{Text: strings.ToLower(name)}, Value: body.Known{Text: value}, Duration: body.ForTransaction}
		code.changes = append(code.changes, &change{SettingUse: use, function: f, isClause: true, restored: true})
	}
	uses := slices.Concat(code.body.settings, code.messages.settings)
	for i, use := range uses {
		if use.Duration == body.NotSet || use.Saved != nil {
			continue
		}
		c := &change{SettingUse: use, function: f}
		if use.SQL != nil {
			in.findEnd(c, code, uses[i+1:])
		}
		code.changes = append(code.changes, c)
	}
	return code.changes
}

// findEnd finds how long a change in a string body is in effect. It ends where a later use restores the setting, if that is in
// the same list of statements or in one around it, so that every path from the change passes it.
func (in *inspector) findEnd(c *change, code *functionCode, later []body.SettingUse) {
	all := code.text.Runs().SQL
	during := all[slices.Index(all, c.SQL)+1:]
	start := c.SQL.InBody()
	for _, use := range later {
		end := use.SQL.InBody()
		if use.Saved == nil || use.Name != c.Name || end.Offset < start.Offset || !alwaysFollows(code.text, start.Statement, end.Statement) {
			continue
		}
		during, c.restored = during[:max(slices.Index(during, use.SQL), 0)], true
		break
	}
	c.during = new(in.resolve(during, code.path))
}

// alwaysFollows reports whether a function that runs one statement must go on to run a later one, unless it raises an exception.
func alwaysFollows(fn *body.Function, first, second body.Statement) bool {
	for parent := range fn.Statements() {
		for _, list := range body.Children(parent) {
			end := slices.Index(list, second)
			if end < 0 {
				continue
			}
			before := slices.Collect(body.Walk(list[:end]...))
			start := slices.Index(before, first)
			return start >= 0 && !slices.ContainsFunc(before[start:], func(s body.Statement) bool {
				exit, isExit := s.(*body.Exit)
				result, isReturn := s.(*body.Return)
				return isReturn && result.Ends() || isExit && !slices.Contains(before, exit.Target)
			})
		}
	}
	return false
}

// isProvided reports whether the server sets a setting from the caller's token.
func (in *inspector) isProvided(name body.Known) bool {
	return in.auth != nil && !name.Computed &&
		(strings.HasPrefix(name.Text, setting.ClaimPrefix) || name.Text == setting.AllClaims || in.auth.Settings[name.Text] != "")
}

// policiesRead reports whether the policies of a table read a setting, directly or through functions and views.
func (in *inspector) policiesRead(table *catalog.Relation, name string) bool {
	read, known := in.policySettings[table]
	if !known && table.RowSecurity {
		var policies []*references
		for _, p := range table.Policies() {
			policies = append(policies, in.policy(p))
		}
		for _, code := range catalog.Reachable(in.evaluates, policies...) {
			for _, use := range code.settings {
				if use.Duration == body.NotSet && use.Name.Text != "" {
					read = appendNew(read, use.Name)
				}
			}
		}
		in.policySettings[table] = read
	}
	return slices.ContainsFunc(read, func(k body.Known) bool { return k.MayBe(name) })
}

// evaluates returns the code of the views that some code reads, and of the functions that it calls.
func (in *inspector) evaluates(code *references) (next []*references) {
	for _, rel := range code.relations {
		if rel.Kind == catalog.View {
			next = append(next, &in.relation(rel).query)
		}
	}
	for _, f := range code.calls() {
		next = append(next, in.function(f).all()...)
	}
	return next
}

// The OIDs of PostgreSQL's functions, which are the same in every version.
const currentSetting, currentSettingOrNull, setConfig, concatenate = 2077, 3294, 2078, 1258

// settingsInTree returns the calls of current_setting and set_config in a stored parse tree.
func settingsInTree(tree *nodetree.Tree) (uses []body.SettingUse) {
	isAboutSetting := func(oid uint32) bool { return oid == currentSetting || oid == currentSettingOrNull || oid == setConfig }
	if !slices.ContainsFunc(tree.References().Functions, isAboutSetting) {
		return nil
	}
	var search func(n *nodetree.Node)
	search = func(n *nodetree.Node) {
		args := n.List("args")
		if isAboutSetting(n.Callee()) && args != nil {
			use := body.SettingUse{Name: knownText(args[0])}
			use.Name.Text = strings.ToLower(use.Name.Text)
			if len(args) == 3 {
				use.Value, use.IsReset, use.Duration = knownText(args[1]), args[1].Bool("constisnull"), durationInTree(args[2])
			}
			uses = append(uses, use)
		}
		for _, child := range n.Children() {
			search(child)
		}
	}
	search(tree.Root())
	return uses
}

// knownText returns a constant, or the constant that a concatenation starts with.
func knownText(n *nodetree.Node) body.Known {
	if n.Callee() == concatenate {
		return body.Known{Text: knownText(n.Child("args").Item(0)).Text, Computed: true}
	}
	text, ok := n.ConstantText()
	return body.Known{Text: text, Computed: !ok}
}

// durationInTree reads the last argument of set_config.
func durationInTree(isLocal *nodetree.Node) body.Duration {
	switch {
	case isLocal.Tag() != "CONST":
		return body.UnknownDuration
	case slices.Contains(isLocal.Datum("constvalue"), 1):
		return body.ForTransaction
	}
	return body.ForSession
}
