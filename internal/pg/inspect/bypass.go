package inspect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file follows a target to the tables that it reads, and works out which role reads each. A table's policies are bypassed if
// that role is exempt from them, or if they let it see more than the caller.

// A route is how a walk from a target has arrived at a relation or a function.
type route struct {
	view         *catalog.Relation // the view that names the relation, if that view reads as its owner
	rule         *catalog.Relation // the relation whose rule names it; a rule always runs as that relation's owner
	definer      *catalog.Function // the innermost function on the way that runs as another role
	materialized *catalog.Relation // the outermost materialized view on the way
	writes       bool              // the statement that names the relation may write to it
	onlyWrites   bool              // and it is known to return nothing of it, as when it adds a row to an audit table
	role         *change           // the innermost statement on the way that has changed the role, unless definer is further in
	setting      *change           // the innermost one that has changed a setting which identifies the caller
}

// A bypass is one way around policies. It can apply to several tables.
type bypass struct {
	cause, fix string
	role       *catalog.Role // set if the caller's own role is the cause
}

// A walk follows everything that one target reads. It does not follow policies, because what a policy reads only decides which rows
// a caller gets, and is not returned to the caller.
type walk struct {
	*inspector
	target      *target
	current     *catalog.Function // the innermost function that is being followed
	seen        map[visit]bool
	found       map[bypass][]string        // the names of the tables that each bypass applies to
	lines       map[bypass]line            // where each bypass is written, if that is in a function
	tables      map[*catalog.Relation]bool // all that have been reached
	doubts      []Leak                     // what may be a bypass, and cannot be proved
	maybeCopies []*catalog.Relation        // the tables without any policy, which may hold copies of protected rows
}

// A line is a line of a function's body, or the whole function if number is 0.
type line struct {
	function *catalog.Function
	number   int
}

type visit struct {
	object *catalog.Object
	route
}

// bypasses returns the ways in which a target returns rows that the policies of their tables would hide, and those in which it may.
func (in *inspector) bypasses(t *target) (leaks, doubts []Leak) {
	w := &walk{inspector: in, target: t, seen: map[visit]bool{}, found: map[bypass][]string{}, lines: map[bypass]line{}, tables: map[*catalog.Relation]bool{}}
	w.follow(t.references(), route{})
	for _, table := range w.maybeCopies {
		w.checkCopy(table)
	}
	for _, b := range slices.SortedFunc(maps.Keys(w.found), func(a, b bypass) int { return cmp.Compare(a.cause, b.cause) }) {
		slices.Sort(w.found[b])
		tables := strings.Join(slices.Compact(w.found[b]), ", ")
		leak := t.leak(Bypass, "bypasses the row-level security of "+tables+": "+b.cause, b.fix)
		leak.Function, leak.Line = w.lines[b].function, w.lines[b].number
		if b.role != nil {
			leak.Kind, leak.Role = UnboundRole, b.role.SQL
		}
		leaks = append(leaks, leak)
	}
	return leaks, w.doubts
}

func (w *walk) follow(code *references, r route) {
	for _, rel := range code.relations {
		// The tables of a view or a rule are used as the relation that it belongs to is.
		use, toRelation := code.use(rel), r
		toRelation.writes, toRelation.onlyWrites = r.writes || use.writes != 0, r.onlyWrites || !use.reads
		w.readRelation(rel, toRelation)
		if use.writes&catalog.OnTruncate != 0 && rel.RowSecurity && len(w.target.users) > 0 {
			w.reportAt(w.truncation(rel), rel, bypass{cause: "it runs TRUNCATE, to which policies do not apply", fix: "use DELETE"})
		}
	}
	for _, f := range code.calls() {
		if !inPgCatalog(f) {
			w.callFunction(f, r)
		}
	}
}

// truncation returns the line of the current function that truncates a table.
func (w *walk) truncation(table *catalog.Relation) line {
	if w.current == nil || w.function(w.current).text == nil {
		return line{}
	}
	truncates := func(use body.TableUse) bool { return use.Writes&catalog.OnTruncate != 0 && use.Name.Name == table.Name }
	for _, sql := range w.function(w.current).text.Runs().SQL {
		if slices.ContainsFunc(sql.Tables(), truncates) {
			return line{w.current, sql.InBody().Line}
		}
	}
	return line{function: w.current}
}

// callFunction follows a function. A function runs as the current role even when a view calls it, unless it is SECURITY DEFINER
// or has SET role.
func (w *walk) callFunction(f *catalog.Function, r route) {
	code := w.function(f)
	r.view, r.rule, r.writes, r.onlyWrites = nil, nil, false, false
	if w.seen[visit{&f.Object, r}] {
		return
	}
	w.seen[visit{&f.Object, r}] = true
	defer func(outer *catalog.Function) { w.current = outer }(w.current)
	w.current = f
	w.follow(&code.defaults, r)
	if f.SecurityDefiner || f.SetsRole() != nil {
		r.definer, r.role = f, nil
	}
	w.followBody(f, r)
	for _, c := range w.changes(f) {
		changed := r
		switch {
		case c.isRole() && c.SQL != nil && r.definer == nil: // PostgreSQL refuses SET ROLE under SECURITY DEFINER
			changed.role = c
		case !c.isRole() && w.replacesCaller(c):
			changed.setting = c
		default:
			continue
		}
		if c.during == nil {
			w.followBody(f, changed)
		} else {
			w.follow(c.during, changed)
		}
	}
}

// followBody follows what a function runs, and checks what is not known of that.
func (w *walk) followBody(f *catalog.Function, r route) {
	code := w.function(f)
	w.follow(&code.body, r)
	w.follow(&code.messages, r)
	if r.definer == nil || w.target.isLogin() {
		return
	}
	const runAsCaller = "have %s run as its caller"
	switch {
	case code.text != nil && code.text.Err != nil:
		w.checkUnknownSQL(line{function: f}, r.definer, fmt.Sprintf("the body of %s cannot be read (%v), and runs as", w.name(&f.Object), code.text.Err), runAsCaller)
	case code.text != nil && code.text.Runs().Built != nil:
		w.checkUnknownSQL(line{f, code.text.Runs().Built[0].Line}, r.definer, w.name(&f.Object)+" builds SQL that could read any table, and runs it as",
			"give EXECUTE a constant and pass values with USING, or "+runAsCaller)
	case f.IsUserDefined() && !f.IsCompiled() && f.Language != "sql" && f.Language != "plpgsql":
		role := r.definer.RunsAs()
		isEscaped := func(table *catalog.Relation) bool { return w.isGuarded(table) && exemption(role, table) != "" }
		if i := slices.IndexFunc(w.catalog.Relations(), isEscaped); i >= 0 {
			w.doubt(w.catalog.Relations()[i], fmt.Sprintf("%s runs as %s, and its body in %s cannot be checked", w.name(&f.Object), role.SQL, f.Language),
				fmt.Sprintf(runAsCaller, w.signature(r.definer)))
		}
	}
}

// checkUnknownSQL checks SQL that is not known, and runs as the role of definer. It can read any table, so the first table whose
// policies the role escapes is reported. fix is a format for the signature of definer.
func (w *walk) checkUnknownSQL(at line, definer *catalog.Function, how, fix string) {
	before := len(w.found)
	for _, table := range w.catalog.Relations() {
		if len(w.found) == before && w.isGuarded(table) {
			w.checkAsRole(at, table, definer.RunsAs(), how, fmt.Sprintf(fix, w.signature(definer)))
		}
	}
}

// isGuarded reports whether a relation is a table of the user's whose policies may hide rows from the target's users.
func (w *walk) isGuarded(table *catalog.Relation) bool {
	return table.RowSecurity && !table.FromExtension && w.hidesRows(table, w.target.users...)
}

// readRelation follows a table or a view. Only the view that directly names a table decides which role reads it. The views above
// that one do not matter.
func (w *walk) readRelation(rel *catalog.Relation, r route) {
	if w.seen[visit{&rel.Object, r}] {
		return
	}
	w.seen[visit{&rel.Object, r}] = true
	code := w.relation(rel)
	if r.writes {
		byRule := r
		byRule.view, byRule.rule = nil, rel
		w.follow(&code.rules, byRule)
	}
	if !rel.IsView() {
		w.checkTable(rel, r)
		return
	}
	r.view, r.rule = nil, nil
	if rel.Kind == catalog.MaterializedView {
		r.materialized = cmp.Or(r.materialized, rel)
	} else if !rel.SecurityInvoker {
		r.view = rel
	}
	w.follow(&code.query, r)
}

// report records that a table's policies are bypassed.
func (w *walk) report(table *catalog.Relation, b bypass) {
	w.found[b] = append(w.found[b], w.name(&table.Object))
}

// reportAt is like report, for a cause that may be written in a function. The first place of a cause is the one that is kept.
func (w *walk) reportAt(at line, table *catalog.Relation, b bypass) {
	w.lines[b] = cmp.Or(w.lines[b], at)
	w.report(table, b)
}

// doubt records that a table's policies may be bypassed.
func (w *walk) doubt(table *catalog.Relation, cause, fix string) {
	if !slices.ContainsFunc(w.doubts, func(l Leak) bool { return strings.HasSuffix(l.Cause, cause) }) {
		w.doubts = append(w.doubts, w.target.leak(PossibleBypass, "may bypass the row-level security of "+w.name(&table.Object)+": "+cause, fix))
	}
}

// matters reports whether bypassing a table's policies gains the target's users anything.
func (w *walk) matters(table *catalog.Relation, r route) bool {
	return w.hidesRows(table, w.target.users...) || r.writes && len(w.target.users) > 0
}

// checkTable checks a table that has been reached by a route.
func (w *walk) checkTable(table *catalog.Relation, r route) {
	w.tables[table] = true
	if table.RowSecurity && r.view == nil && r.rule == nil && r.definer == nil && r.role == nil && r.materialized == nil {
		w.checkAsCaller(table, r)
	}
	if (r.definer != nil || r.role != nil || r.setting != nil) && w.target.isLogin() {
		return
	}
	if !table.RowSecurity {
		w.checkWithoutRowSecurity(table, r)
		return
	}
	w.checkAgainstRelatives(table)
	if !w.matters(table, r) {
		return
	}
	if r.setting != nil && w.policiesRead(table, r.setting.Name.Text) {
		w.reportAt(line{r.setting.function, r.setting.Line}, table, bypass{
			cause: fmt.Sprintf("%s sets %s, which those policies read", w.place(r.setting), r.setting.Name.Text),
			fix:   "leave the setting as the server has set it from the caller's token",
		})
	}
	switch {
	case r.materialized != nil:
		w.report(table, bypass{
			cause: w.name(&r.materialized.Object) + " is materialized, and holds the same rows for every caller",
			fix:   "use a plain view, or a table with policies of its own",
		})
	case r.rule != nil:
		w.checkAsRole(line{}, table, w.catalog.RoleByOID(r.rule.Owner), w.name(&r.rule.Object)+" has a rule, which runs as its owner",
			"replace the rule with a trigger, which runs as the caller")
	case r.view != nil:
		view := w.name(&r.view.Object)
		fix := fmt.Sprintf("ALTER VIEW %s SET (security_invoker = true), and grant callers what it reads", view)
		if w.catalog.ServerVersion < 150000 {
			fix = fmt.Sprintf("give %s an owner that the policies apply to; security_invoker needs PostgreSQL 15", view)
		}
		w.checkAsRole(line{}, table, w.catalog.RoleByOID(r.view.Owner), view+" reads as its owner", fix)
	case r.role != nil:
		const fix = "remove that, and grant callers what the function uses"
		if role := w.catalog.RoleByName(r.role.Value.Text); role != nil && !r.role.Value.Computed {
			w.checkAsRole(line{r.role.function, r.role.Line}, table, role, w.place(r.role)+" sets the role to", fix)
		} else {
			w.doubt(table, w.place(r.role)+" sets the role to one that is not in [auth], or is not known until it runs", fix)
		}
	case r.definer != nil && r.definer.SetsRole() != nil:
		w.checkAsRole(line{function: r.definer}, table, r.definer.SetsRole(), w.name(&r.definer.Object)+" has SET role, and runs as",
			fmt.Sprintf("ALTER FUNCTION %s RESET role, and grant callers what it uses", w.signature(r.definer)))
	case r.definer != nil:
		w.checkAsRole(line{function: r.definer}, table, w.catalog.RoleByOID(r.definer.Owner), w.name(&r.definer.Object)+" is SECURITY DEFINER and runs as its owner",
			fmt.Sprintf("ALTER FUNCTION %s SECURITY INVOKER, and grant callers what it uses", w.signature(r.definer)))
	}
}

// checkAsCaller checks a table that is read as the caller's own role, which may be exempt from its policies.
func (w *walk) checkAsCaller(table *catalog.Relation, r route) {
	for _, caller := range w.target.users {
		why := exemption(caller, table)
		if why == "" || !r.writes && !w.hidesRows(table, caller) {
			continue
		}
		fix := "ALTER TABLE " + w.name(&table.Object) + " FORCE ROW LEVEL SECURITY"
		if caller.Superuser {
			fix = "give callers another role"
		} else if caller.BypassRLS {
			fix = "ALTER ROLE " + caller.SQL + " NOBYPASSRLS"
		}
		w.report(table, bypass{fmt.Sprintf("it can be used by the role %s, which %s", caller.SQL, why), fix, caller})
	}
}

// checkAsRole checks a table that is read as a role other than the caller's. how is the start of a sentence that the role's name
// completes.
func (w *walk) checkAsRole(at line, table *catalog.Relation, reader *catalog.Role, how, fix string) {
	if reader == nil {
		return
	}
	why := exemption(reader, table)
	for _, caller := range w.target.users {
		if why == "" && !w.visibleRows(table, reader).implies(w.visibleRows(table, caller)) && !w.filtersOnBehalf(table, reader, caller) {
			why = "has a wider policy than " + caller.SQL
		}
	}
	if why != "" {
		w.reportAt(at, table, bypass{cause: how + " " + reader.SQL + ", who " + why, fix: fix})
	}
}

// filtersOnBehalf reports whether a caller has no policy of its own on a table, while the reader's policies depend on who is calling.
// That is how a view keeps tenants apart when callers have no privilege on its tables.
func (in *inspector) filtersOnBehalf(table *catalog.Relation, reader, caller *catalog.Role) bool {
	if !in.visibleRows(table, caller).implies(never) {
		return false
	}
	permissiveAllDepend := true
	for _, p := range readPolicies(table, reader) {
		depends := len(in.policy(p).relations) > 0 || in.dependsOnCaller(in.policy(p))
		if !p.Permissive && depends {
			return true
		}
		if p.Permissive && !depends {
			permissiveAllDepend = false
		}
	}
	return permissiveAllDepend
}

// exemption says why the policies of a table do not apply to a role, or returns "" if they do.
func exemption(r *catalog.Role, table *catalog.Relation) string {
	switch {
	case r.Superuser:
		return "is a superuser"
	case r.BypassRLS:
		return "has BYPASSRLS"
	case r.ExemptAsOwner(table):
		return "has the rights of the table's owner"
	}
	return ""
}
