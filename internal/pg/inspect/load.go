package inspect

import (
	"context"
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A loader fills a catalog. After a failed read it reads nothing more.
type loader struct {
	*catalog
	ctx       context.Context
	tx        pgx.Tx
	err       error
	roleNames []string
	user      string // the role that is connected
	capture   string // the schema of change capture
	// The objects that are reached and not yet defined.
	nextRelations, nextFunctions   []uint32
	askedRelations, askedFunctions map[uint32]bool
}

// load works under a savepoint, which takes its settings back.
func load(ctx context.Context, outer pgx.Tx, s *artifact.Schema) (*catalog, []*target, error) {
	tx, err := outer.Begin(ctx)
	if err != nil {
		return nil, nil, err
	}
	l := &loader{ctx: ctx, tx: tx, roleNames: s.Policy.Auth.AllRoles(), capture: s.Policy.Cascade.CaptureSchema,
		askedRelations: map[uint32]bool{}, askedFunctions: map[uint32]bool{}}
	l.catalog = &catalog{
		roles: map[uint32]*role{}, relations: map[uint32]*relation{}, relationsBySQL: map[string]*relation{}, relationsByName: map[string][]*relation{},
		functions: map[uint32]*function{}, functionsBySQL: map[string][]*function{}, functionsByName: map[string][]*function{},
	}
	l.readSession()
	l.readRoles()
	l.readRelations()
	l.readPolicies()
	l.readFunctions(nil)
	l.readOperators()
	l.readTriggers()

	targets := l.targets(s)
	for _, t := range targets {
		l.reach(t.definition())
	}
	for l.err == nil && len(l.nextRelations)+len(l.nextFunctions) > 0 {
		l.defineRelations()
		l.defineFunctions()
	}
	if err := tx.Rollback(ctx); l.err == nil {
		l.err = err
	}
	return l.catalog, targets, l.err
}

// read scans each row into dest and then calls row. It prepares no statement, since a pooler may not keep one.
func (l *loader) read(sql string, args []any, dest []any, row func()) {
	if l.err == nil {
		rows, _ := l.tx.Query(l.ctx, sql, append([]any{pgx.QueryExecModeDescribeExec}, args...)...)
		_, l.err = pgx.ForEachRow(rows, dest, func() error { row(); return nil })
	}
}

func (l *loader) readSession() {
	var path string
	var version int
	l.read(sessionSQL, nil, []any{&path, &l.user, &version}, func() {})
	l.read(settingsSQL, nil, []any{nil, nil, nil}, func() {})
	l.path, l.hasInvoker = parsePath(path, l.user), version >= 150000
}

var pathItem = regexp.MustCompile(`"(?:[^"]|"")+"|[^",\s]+`)

// parsePath reads a search path. current_schemas would leave out those that the connecting role may not use.
func parsePath(setting, user string) []string {
	var path []string
	for _, item := range pathItem.FindAllString(setting, -1) {
		name := names.Fold(item)
		if item[0] == '"' {
			name = sqlscript.Tokenize(item)[0].Text
		}
		if name == "$user" {
			name = user
		}
		path = append(path, name)
	}
	return path
}

func (l *loader) readRoles() {
	var r role
	l.read(rolesSQL, []any{l.roleNames}, []any{&r.oid, &r.name, &r.sql, &r.superuser, &r.bypassRLS, &r.rights}, func() {
		found := r
		l.roles[r.oid] = &found
		if slices.Contains(l.roleNames, r.name) {
			l.callers = append(l.callers, &found)
		}
	})
}

// setName completes an object whose display is its quoted name.
func (l *loader) setName(o *object, schemaSQL string) {
	o.sql = schemaSQL + "." + o.display
	if !slices.Contains(l.path, o.schema) {
		o.display = o.sql
	}
}

func (l *loader) readRelations() {
	var r relation
	var schemaSQL string
	l.read(relationsSQL, []any{l.roleNames}, []any{&r.oid, &r.schema, &r.name, &schemaSQL, &r.display, &r.owner, &r.kind, &r.rowSecurity, &r.forced,
		&r.invoker, &r.readers, &r.columnReaders, &r.schemaUsers}, func() {
		found := r
		l.setName(&found.object, schemaSQL)
		l.relations[r.oid], l.relationsBySQL[found.sql] = &found, &found
		l.relationsByName[r.name] = append(l.relationsByName[r.name], &found)
	})
	var childOID, parentOID uint32
	l.read(inheritsSQL, nil, []any{&childOID, &parentOID}, func() {
		if child, parent := l.relations[childOID], l.relations[parentOID]; child != nil && parent != nil {
			child.parents, parent.children = append(child.parents, parent), append(parent.children, child)
		}
	})
	var tableOID, referencedOID uint32
	l.read(keyReferencesSQL, nil, []any{&tableOID, &referencedOID}, func() {
		if table, referenced := l.relations[tableOID], l.relations[referencedOID]; table != nil && referenced != nil {
			table.keyReferences = append(table.keyReferences, referenced)
		}
	})
}

func (l *loader) readPolicies() {
	var oid uint32
	var p policy
	var using, check string
	var columns []string
	l.read(policiesSQL, nil, []any{&oid, &p.command, &p.permissive, &p.roles, &using, &check, &columns}, func() {
		found := p
		found.refers.addTree(using)
		found.refers.addTree(check)
		if using != "" {
			found.using = parseCondition(using, columns)
		}
		if table := l.relations[oid]; table != nil {
			table.policies = append(table.policies, &found)
		}
	})
}

func (l *loader) readFunctions(oids []uint32) {
	var f function
	var schemaSQL string
	l.read(functionsSQL, []any{l.roleNames, oids}, []any{&f.oid, &f.schema, &f.name, &schemaSQL, &f.display, &f.owner, &f.language, &f.definer,
		&f.paramNames, &f.paramTypes, &f.defaults, &f.variadic, &f.executors}, func() {
		found := f
		l.setName(&found.object, schemaSQL)
		l.functions[f.oid] = &found
		if oids == nil {
			l.functionsBySQL[found.sql] = append(l.functionsBySQL[found.sql], &found)
			l.functionsByName[f.name] = append(l.functionsByName[f.name], &found)
		}
	})
}

func (l *loader) readOperators() {
	var name string
	var functions []uint32
	l.operators = map[string][]uint32{}
	l.read(operatorsSQL, nil, []any{&name, &functions}, func() { l.operators[name] = functions })
}

// reach has the next round define what a definition refers to.
func (l *loader) reach(d *definition) {
	for _, oid := range d.relations {
		if l.relations[oid] != nil && !l.askedRelations[oid] {
			l.askedRelations[oid], l.nextRelations = true, append(l.nextRelations, oid)
		}
	}
	for _, oid := range d.calls() {
		if !l.askedFunctions[oid] {
			l.askedFunctions[oid], l.nextFunctions = true, append(l.nextFunctions, oid)
		}
	}
}

func (l *loader) defineRelations() {
	oids := l.nextRelations
	l.nextRelations = nil
	if oids == nil {
		return
	}
	var oid uint32
	var tree string
	var isQuery bool
	l.read(viewsSQL, []any{oids}, []any{&oid, &tree, &isQuery}, func() {
		query := &l.relations[oid].rules
		if isQuery {
			query = &l.relations[oid].query
		}
		query.addTree(tree)
		// A rule names its own relation, as OLD and NEW.
		query.relations = slices.DeleteFunc(query.relations, func(other uint32) bool { return other == oid })
	})
	var trigger uint32
	l.read(onWriteSQL, []any{oids, l.capture}, []any{&oid, &tree, &trigger}, func() {
		onWrite := &l.relations[oid].onWrite
		onWrite.addTree(tree)
		onWrite.functions = addOID(onWrite.functions, trigger)
	})
	for _, oid := range oids {
		rel := l.relations[oid]
		l.reach(&rel.query)
		l.reach(&rel.rules)
		l.reach(&rel.onWrite)
		for _, p := range rel.policies {
			l.reach(&p.refers)
		}
	}
}

func (l *loader) defineFunctions() {
	var builtin, own []uint32
	for _, oid := range l.nextFunctions {
		if oid < firstUserOID {
			builtin = append(builtin, oid)
		} else if l.functions[oid] != nil {
			own = append(own, oid)
		}
	}
	l.nextFunctions = nil
	if builtin != nil {
		l.readFunctions(builtin)
	}
	if own == nil {
		return
	}
	var (
		oid, setRole                     uint32
		tree, defaults, text, paramTypes string
		ownPath                          *string
		folded, ofExtension              bool
		steps                            []uint32 // the functions of an aggregate
	)
	l.read(bodiesSQL, []any{own}, []any{&oid, &tree, &defaults, &text, &ownPath, &paramTypes, &setRole, &folded, &ofExtension, &steps}, func() {
		f := l.functions[oid]
		f.setRole = setRole
		f.signature, f.folded, f.ofExtension = f.display+"("+paramTypes+")", folded, ofExtension
		f.hasTextBody = text != "" && !ofExtension && (f.language == "sql" || f.language == "plpgsql")
		if f.hasTextBody {
			// Without a path of its own, a function runs under the connection's, or under that of a function that calls it.
			f.text, f.path = text, append(slices.Clone(l.path), f.schema)
			if ownPath != nil {
				f.path = parsePath(*ownPath, l.user)
			}
			f.body = l.resolve(scanBody(text), f.path)
		}
		f.body.addTree(tree)
		for _, step := range steps {
			f.body.functions = addOID(f.body.functions, step)
		}
		f.defaultValues.addTree(defaults)
		l.reach(&f.body)
		l.reach(&f.defaultValues)
	})
}
