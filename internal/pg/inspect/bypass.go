package inspect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A route says how a walk from a source or an operation has come to a relation or a function.
type route struct {
	view    *relation // the view that names the relation, if that reads as its owner
	rule    *relation // the relation whose rule names it, which always runs as that one's owner
	definer *function // the innermost function on the way that runs as another role
	stored  *relation // the outermost materialized view on the way
	writes  bool      // the statement that names the relation may write to it
	byText  bool      // a step was known only from the text of a body
}

// A way is one way around policies. It can lead to several tables.
type way struct {
	cause, mend string
	role        *role // set if the way is the caller's role itself
}

// A walk follows all that one target reads. It does not enter policies: what those read decides which rows a caller gets,
// and is not given to the caller.
type walk struct {
	*catalog
	*target
	seen     map[visit]bool
	found    map[way][]string   // the tables whose policies each way passes
	tables   map[*relation]bool // all that it has reached
	unsecure []*relation        // those of them that have no row-level security, and may be copies
}

type visit struct {
	object *object
	route
}

// bypasses returns the ways by which a target gives rows that the policies of their tables would hide.
func (c *catalog) bypasses(t *target) []Leak {
	w := &walk{catalog: c, target: t, seen: map[visit]bool{}, found: map[way][]string{}, tables: map[*relation]bool{}}
	w.follow(t.definition(), route{})
	for _, table := range w.unsecure {
		w.copyOf(table)
	}
	var leaks []Leak
	for _, way := range slices.SortedFunc(maps.Keys(w.found), func(a, b way) int { return cmp.Compare(a.cause, b.cause) }) {
		tables := strings.Join(slices.Compact(slices.Sorted(slices.Values(w.found[way]))), ", ")
		leak := t.leak(Bypass, "bypasses the row-level security of "+tables+": "+way.cause, way.mend)
		if way.role != nil {
			leak.Kind, leak.Role = UnboundRole, way.role.sql
		}
		leaks = append(leaks, leak)
	}
	return leaks
}

func (w *walk) first(o *object, r route) bool {
	seen := w.seen[visit{o, r}]
	w.seen[visit{o, r}] = true
	return !seen
}

func (w *walk) follow(d *definition, r route) {
	for _, oid := range d.relations {
		if rel := w.relations[oid]; rel != nil {
			w.readRelation(rel, r)
		}
	}
	for _, oid := range d.calls() {
		if f := w.functions[oid]; f != nil && !f.isBuiltin() {
			w.callFunction(f, r)
		}
	}
}

// A function reads as the current role, also from within a view. SECURITY DEFINER and SET role change that role.
func (w *walk) callFunction(f *function, r route) {
	r.view, r.rule, r.writes = nil, nil, f.body.writes
	if !w.first(&f.object, r) {
		return
	}
	w.follow(&f.defaultValues, r)
	r.byText = r.byText || f.hasTextBody
	if f.definer || f.setRole != 0 {
		r.definer = f
	}
	w.follow(&f.body, r)
}

// Only the view that names a table decides whose policies apply, whatever views lie above it.
func (w *walk) readRelation(rel *relation, r route) {
	if !w.first(&rel.object, r) {
		return
	}
	if r.writes {
		byRule := r
		byRule.view, byRule.rule = nil, rel
		w.follow(&rel.rules, byRule)
	}
	if !rel.isView() {
		w.readTable(rel, r)
		return
	}
	r.view, r.rule = nil, nil
	if rel.kind == "m" {
		r.stored = cmp.Or(r.stored, rel)
	} else if !rel.invoker {
		r.view = rel
	}
	w.follow(&rel.query, r)
}

func (w *walk) add(table *relation, way way) { w.found[way] = append(w.found[way], table.display) }

// matters reports whether passing the policies of a table gives the target's callers anything.
func (w *walk) matters(table *relation, r route) bool {
	return table.hidesFrom(w.users) || r.writes && len(w.users) > 0
}

func (w *walk) readTable(table *relation, r route) {
	w.tables[table] = true
	if table.rowSecurity && r.view == nil && r.rule == nil && r.definer == nil && r.stored == nil {
		w.asCaller(table, r)
	}
	// A login has to read past the policies, since its caller has no identity yet. It returns a token, and no rows.
	if r.definer != nil && w.operation != nil && w.operation.Call.Form == artifact.Token {
		return
	}
	if !table.rowSecurity {
		w.withoutSecurity(table, r)
		return
	}
	w.weakerThanKin(table)
	switch {
	case !w.matters(table, r):
	case r.stored != nil:
		w.add(table, way{cause: r.stored.display + " is materialized, and holds the same rows for every caller", mend: "use a plain view, or a table with policies of its own"})
	case r.rule != nil:
		w.asOwner(table, &r.rule.object, "has a rule, which runs", "replace the rule with a trigger, which runs as the caller")
	case r.view != nil && w.hasInvoker:
		w.asOwner(table, &r.view.object, "reads", fmt.Sprintf("ALTER VIEW %s SET (security_invoker = true), and grant callers what it reads", r.view.display))
	case r.view != nil:
		w.asOwner(table, &r.view.object, "reads", fmt.Sprintf("give %s an owner whom the policies bind; security_invoker needs PostgreSQL 15", r.view.display))
	case r.definer != nil && r.definer.setRole != 0:
		if other := w.roles[r.definer.setRole]; other != nil {
			w.asRole(table, other, r.definer.display+" has SET role, and runs as "+other.sql, fmt.Sprintf("ALTER FUNCTION %s RESET role, and grant callers what it uses", r.definer.signature))
		}
	case r.definer != nil:
		w.asOwner(table, &r.definer.object, "is SECURITY DEFINER and runs", fmt.Sprintf("ALTER FUNCTION %s SECURITY INVOKER, and grant callers what it uses", r.definer.signature))
	}
}

func (w *walk) asCaller(table *relation, r route) {
	for _, caller := range w.users {
		why := caller.exemption(table)
		if why == "" || !r.writes && !table.hidesFrom([]*role{caller}) {
			continue
		}
		mend := "ALTER TABLE " + table.display + " FORCE ROW LEVEL SECURITY"
		if caller.superuser {
			mend = "give callers another role"
		} else if caller.bypassRLS {
			mend = "ALTER ROLE " + caller.sql + " NOBYPASSRLS"
		}
		w.add(table, way{fmt.Sprintf("it is open to the role %s, which %s", caller.sql, why), mend, caller})
	}
}

// asOwner judges a table that is read as the owner of a view or a function.
func (w *walk) asOwner(table *relation, through *object, verb, mend string) {
	if owner := w.roles[through.owner]; owner != nil {
		w.asRole(table, owner, fmt.Sprintf("%s %s as its owner %s", through.display, verb, owner.sql), mend)
	}
}

// asRole judges a table that is read as another role than the caller's. how is a clause that ends with that role.
func (w *walk) asRole(table *relation, owner *role, how, mend string) {
	why := owner.exemption(table)
	for _, caller := range w.users {
		if why == "" && !table.visible(owner).implies(table.visible(caller)) && !w.standsIn(table, owner, caller) {
			why = "has a wider policy than " + caller.sql
		}
	}
	if why != "" {
		w.add(table, way{cause: how + ", who " + why, mend: mend})
	}
}

// standsIn reports that a caller has no policy of its own, and that the owner's are written in terms of the caller. That is
// how a view keeps tenants apart where callers have no privilege on its tables.
func (c *catalog) standsIn(table *relation, owner, caller *role) bool {
	if len(table.readPolicies(caller)) > 0 && !table.visible(caller).implies(never) {
		return false
	}
	aboutCaller := func(p *policy) bool { return len(p.refers.relations) > 0 || c.readsCaller(&p.refers) }
	policies := table.readPolicies(owner)
	return slices.ContainsFunc(policies, func(p *policy) bool { return !p.permissive && aboutCaller(p) }) ||
		!slices.ContainsFunc(policies, func(p *policy) bool { return p.permissive && !aboutCaller(p) })
}

// exemption says why the policies of a table do not bind a role, or is empty if they do.
func (r *role) exemption(table *relation) string {
	switch {
	case r.superuser:
		return "is a superuser"
	case r.bypassRLS:
		return "has BYPASSRLS"
	case !table.forced && slices.Contains(r.rights, table.owner):
		return "has the rights of the table's owner"
	}
	return ""
}
