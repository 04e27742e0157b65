package fault

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// privileges collects what statements need, and reports what their roles lack. PostgreSQL checks privileges only once it has
// planned a statement, and the planner calls functions. So the needs are worked out from the parse tree.
type privileges struct {
	catalog *catalog.Catalog
	serials func() map[*catalog.Relation][]catalog.SerialColumn
	needs   []*need
	byKey   map[needKey]*need
}

// A need is a privilege that one statement needs on one object, with every role that can run that statement.
type need struct {
	needKey
	users []user
}

type needKey struct {
	function  *catalog.Function
	sql       *body.SQL
	on        catalog.GrantKind
	object    *catalog.Object // for a schema, the first object in it that the statement names
	privilege string
}

// A user is a role that runs a statement when an entry is called.
type user struct {
	entry   *Entry
	role    *catalog.Role
	line    int
	columns []string
	guards  guards
	isOwn   bool // it is the role of a function, and not the caller's
}

func newPrivileges(cat *catalog.Catalog) *privileges {
	return &privileges{catalog: cat, serials: sync.OnceValue(cat.SerialColumns), byKey: map[needKey]*need{}}
}

// need records what a statement needs when an entry gets to it.
func (p *privileges) need(entry *Entry, v visit, sql *body.SQL, g guards) {
	add := func(location int32, on catalog.GrantKind, object *catalog.Object, privilege string, columns ...string) {
		key := needKey{v.run.Catalog, sql, on, object, privilege}
		if p.byKey[key] == nil {
			p.byKey[key] = &need{needKey: key}
			p.needs = append(p.needs, p.byKey[key])
		}
		for _, role := range v.roles(entry) {
			p.byKey[key].users = append(p.byKey[key].users, user{entry, role, sql.LineAt(location), columns, g, v.role != nil})
		}
	}
	schemas := map[string]bool{}
	addNamed := func(location int32, on catalog.GrantKind, object *catalog.Object, privilege string, columns ...string) {
		// The names in a SQL-standard body were looked up when it was created.
		if !schemas[object.Schema] && v.run.Catalog.Body().Tree == nil {
			schemas[object.Schema] = true
			add(location, catalog.OnSchema, object, "USAGE")
		}
		add(location, on, object, privilege, columns...)
	}

	uses := v.run.Uses[sql]
	for _, access := range uses.Accesses {
		rel := access.Relation
		columns := slices.DeleteFunc(slices.Clone(access.Columns), func(name string) bool { return rel.Column(name) == nil })
		if rel.IsTableOrView() {
			addNamed(access.Location, catalog.OnTable, &rel.Object, string(access.Privilege), columns...)
		}
		if access.Privilege == reach.Select && access.Columns == nil {
			for _, beneath := range catalog.Reachable(p.readAsInvoker, rel)[1:] {
				add(access.Location, catalog.OnTable, &beneath.Object, "SELECT")
			}
		}
		if access.Privilege == reach.Insert && access.Columns != nil {
			for _, serial := range p.serials()[rel] {
				if !slices.Contains(access.Columns, serial.Name) {
					add(access.Location, catalog.OnSequence, &serial.Sequence.Object, "USAGE")
				}
			}
		}
	}
	for _, call := range uses.Calls {
		if len(call.Overloads) == 1 {
			addNamed(call.Location, catalog.OnRoutine, &call.Overloads[0].Object, "EXECUTE")
		}
		if sequence := p.advanced(call, v.run.Path); sequence != nil {
			add(call.Location, catalog.OnSequence, &sequence.Object, "USAGE")
		}
	}
}

// readAsInvoker returns the relations that a view reads with the privileges of the current role.
func (p *privileges) readAsInvoker(rel *catalog.Relation) []*catalog.Relation {
	if !rel.SecurityInvoker {
		return nil
	}
	return slices.DeleteFunc(reach.Beneath(p.catalog, rel), func(beneath *catalog.Relation) bool { return !beneath.IsTableOrView() })
}

// advanced returns the sequence that a call of nextval names with a constant, or nil.
func (p *privileges) advanced(call reach.Call, path []string) *catalog.Relation {
	if !body.NameOf(call.Funcname).IsBuiltin("nextval") || len(call.Args) != 1 {
		return nil
	}
	text, _ := body.StringConstant(call.Args[0])
	parts, _ := sqlscript.Tokenize(text).DottedName(0)
	parts = append([]string{"", ""}, parts...)
	rel := p.catalog.ResolveRelation(path, parts[len(parts)-2], parts[len(parts)-1])
	if rel == nil || rel.Kind != catalog.Sequence {
		return nil
	}
	return rel
}

// grants returns the grants that a user must have.
func (n *need) grants(u user) []catalog.Grant {
	if n.on == catalog.OnSchema {
		return []catalog.Grant{usage(u.role.OID, n.object.Schema)}
	}
	grant := catalog.Grant{Role: u.role.OID, Privilege: n.privilege, On: n.on, Object: n.object.OID}
	grants := []catalog.Grant{grant}
	for _, grant.Name = range u.columns {
		grants = append(grants, grant)
	}
	return grants
}

// report adds a fault to each entry whose roles lack something. It is an error only if no role that gets to the statement can run
// it, since a branch may be meant for some roles alone.
func (p *privileges) report() {
	all := map[catalog.Grant]bool{}
	for _, n := range p.needs {
		for _, u := range n.users {
			for _, grant := range n.grants(u) {
				all[grant] = true
			}
		}
	}
	lacking := p.catalog.Lacking(slices.Collect(maps.Keys(all)))
	for _, n := range p.needs {
		lacks := map[*catalog.Role][]string{} // the columns, with "" for the whole object
		for _, u := range n.users {
			for _, grant := range n.grants(u) {
				if lacking[grant] && !slices.Contains(lacks[u.role], grant.Name) {
					lacks[u.role] = append(lacks[u.role], grant.Name)
				}
			}
		}
		p.reportNeed(n, lacks)
	}
}

func (p *privileges) reportNeed(n *need, lacks map[*catalog.Role][]string) {
	someCan := slices.ContainsFunc(n.users, func(u user) bool { return lacks[u.role] == nil })
	onlyRefusable := !slices.ContainsFunc(n.users, func(u user) bool { return !u.isRefusable() })
	for _, u := range n.users {
		if lacks[u.role] == nil || u.isRefusable() && (someCan || !onlyRefusable) {
			continue
		}
		what, target := p.describe(n, lacks[u.role])
		role := cmp.Or(u.role.SQL, p.catalog.Role)
		fault := Fault{
			Function: n.function, Line: n.users[0].line, Severity: diag.Error, Code: diag.BodyPrivilege,
			Message: fmt.Sprintf("the role %s lacks %s", role, what), Fix: fmt.Sprintf("GRANT %s TO %s", target, role),
		}
		isConnected := u.role.SQL == "" // servers may connect as another role than the compiler does
		if someCan || isConnected {
			fault.Severity = diag.Warning
		}
		if someCan && !u.isOwn {
			fault.Fix += ", or use roles to keep it from calling the operation"
		}
		u.entry.add(fault, u.guards, false)
	}
}

func (u user) isRefusable() bool { return !u.isOwn && slices.Contains(u.entry.Refusable, u.role) }

// describe returns a privilege for a message, and as GRANT takes it.
func (p *privileges) describe(n *need, columns []string) (what, target string) {
	name := p.catalog.Short(n.object)
	switch {
	case n.on == catalog.OnSchema:
		return "USAGE on the schema " + n.object.SchemaSQL, "USAGE ON SCHEMA " + n.object.SchemaSQL
	case n.on == catalog.OnSequence:
		return "USAGE on the sequence " + name, "USAGE ON SEQUENCE " + n.object.SQL
	case n.on == catalog.OnRoutine:
		return "EXECUTE on " + name, "EXECUTE ON ROUTINE " + p.catalog.Function(n.object.OID).Signature
	case slices.Contains(columns, ""):
		return n.privilege + " on " + name, n.privilege + " ON " + n.object.SQL
	}
	quoted := make([]string, len(columns))
	for i, column := range columns {
		quoted[i] = quote.Identifier(column)
	}
	return fmt.Sprintf("%s on %s (%s)", n.privilege, name, strings.Join(columns, ", ")), fmt.Sprintf("%s (%s) ON %s", n.privilege, strings.Join(quoted, ", "), n.object.SQL)
}
