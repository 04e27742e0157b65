package migrate

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// An object is something in the catalog that a repeatable file can define.
type object struct {
	OID         uint32
	Kind, Name  string
	Identity    string // as DROP takes it, such as "view public.v_post"; unlike the OID, it survives a dump
	Description string // as errors call it
	Version     string // changes when it is replaced
	Options     string // as a JSON array, so that objects can be compared; see options.go
}

// Of indexes, only those of materialized views count: they go with the view, and one on a table is costly to make again.
const objectsSQL = `
	SELECT o.oid, i.type, o.name::text, i.type || ' ' || i.identity, coalesce(pg_describe_object(o.class, o.oid, 0), ''), o.version,
	       coalesce(to_jsonb(o.options), '[]')::text
	FROM (
	  SELECT c.tableoid, c.oid, relname, r.xmin::text, reloptions FROM pg_class c JOIN pg_rewrite r ON ev_class = c.oid AND rulename = '_RETURN'
	  UNION ALL SELECT c.tableoid, c.oid, c.relname, c.oid::text, NULL FROM pg_class c JOIN pg_index ON indexrelid = c.oid
	            JOIN pg_class m ON m.oid = indrelid AND m.relkind = 'm'
	  UNION ALL SELECT tableoid, oid, proname, xmin::text, proconfig FROM pg_proc
	  UNION ALL SELECT tableoid, oid, tgname, xmin::text, CASE WHEN tgenabled <> 'O' THEN ARRAY['enabled=' || tgenabled::text] END
	            FROM pg_trigger WHERE NOT tgisinternal AND tgparentid = 0
	  UNION ALL SELECT tableoid, oid, polname, xmin::text, NULL FROM pg_policy
	) o (class, oid, name, version, options), pg_identify_object(o.class, o.oid, 0) i
	WHERE o.oid >= 16384 AND ($1 = '' OR o.name = $1::name) AND i.identity IS NOT NULL AND coalesce(i.schema, '') !~ '^pg_temp'
	ORDER BY 4`

// objects returns those of a name, or all that are not PostgreSQL's own for "".
func objects(ctx context.Context, conn *pgx.Conn, name string) ([]object, error) {
	rows, _ := conn.Query(ctx, objectsSQL, pgx.QueryExecModeExec, name) // planned each time, for the name's indexes
	return pgx.CollectRows(rows, pgx.RowToStructByPos[object])
}

// missing returns, in order, what repeatable files have defined and the database lacks.
func (h history) missing(ctx context.Context, conn *pgx.Conn) ([]string, error) {
	if len(h.definitions) == 0 {
		return nil, nil
	}
	present, err := objects(ctx, conn, "")
	lacking := maps.Clone(h.definitions)
	for _, o := range present {
		delete(lacking, o.Identity)
	}
	return slices.Sorted(maps.Keys(lacking)), err
}

// namesakes returns the objects that a statement may be defining, in whatever schema and with whatever arguments.
func (t *transaction) namesakes(ctx context.Context, st sqlscript.Statement) ([]object, error) {
	kind, name := st.Defines()
	if kind == "" {
		return nil, nil
	}
	all, err := objects(ctx, t.conn, name)
	return slices.DeleteFunc(all, func(o object) bool { return o.Kind != kind }), err
}

// observe returns what running a statement has created or replaced, and the namesakes that there were before it.
func (t *transaction) observe(ctx context.Context, st sqlscript.Statement, run func() error) (made, before []object, err error) {
	before, err = t.namesakes(ctx, st)
	if err != nil {
		return nil, nil, err
	}
	if err := run(); err != nil {
		return nil, nil, err
	}
	after, err := t.namesakes(ctx, st)
	return slices.DeleteFunc(after, func(o object) bool { return slices.Contains(before, o) }), before, err
}

// withIdentity returns the object that has an identity, if there is one.
func withIdentity(all []object, identity string) (object, bool) {
	if i := slices.IndexFunc(all, func(o object) bool { return o.Identity == identity }); i >= 0 {
		return all[i], true
	}
	return object{}, false
}

// makeWay tries some work, and drops each definition that PostgreSQL says stands in its way, other than those that are
// being dropped already.
func (t *transaction) makeWay(ctx context.Context, dropping []string, work func() error) error {
	for {
		err := t.try(ctx, work)
		refusal, ok := errors.AsType[*pgconn.PgError](err)
		// FeatureNotSupported is the code for changing the type of a column that a view reads.
		if !ok || refusal.Code != pgerrcode.DependentObjectsStillExist && refusal.Code != pgerrcode.FeatureNotSupported {
			return err
		}
		all, err := objects(ctx, t.conn, "")
		if err != nil {
			return err
		}
		// Each line of the detail names the dependent first.
		var obstacle object
		first, detail := len(refusal.Detail), strings.ReplaceAll(refusal.Detail, "\n", " ")+" "
		for _, o := range all {
			if at := strings.Index(detail, o.Description+" "); at >= 0 && at < first && t.definitions[o.Identity] != nil && !slices.Contains(dropping, o.Identity) {
				obstacle, first = o, at
			}
		}
		if obstacle.Identity == "" {
			if dropping != nil {
				refusal.Hint = "No repeatable file defines what depends on it. Move that into one, or drop it in a migration."
			}
			return refusal
		}
		if err := t.drop(ctx, obstacle, dropping); err != nil {
			return err
		}
	}
}

// drop remembers who could use the object, for when it is made again.
func (t *transaction) drop(ctx context.Context, o object, dropping []string) error {
	had, err := t.access(ctx, o)
	if err != nil {
		return err
	}
	if err := t.noteAttachments(ctx, o); err != nil {
		return err
	}
	if err := t.noteDisplaced(ctx, o); err != nil {
		return err
	}
	if err := t.makeWay(ctx, append(dropping, o.Identity), func() error { return t.conn.PgConn().Exec(ctx, "DROP "+o.Identity).Close() }); err != nil {
		return err
	}
	if t.definitions[o.Identity] == nil {
		t.definitions[o.Identity] = &definition{Identity: o.Identity}
	}
	t.definitions[o.Identity].Access = had
	return nil
}

// errNotTheOne rolls back the drop of a namesake that was not in a statement's way.
var errNotTheOne = errors.New("not the one")

// define runs a statement of a repeatable file. It replaces in place where it can, since a function that is dropped fails
// the calls that are under way. Otherwise it drops the earlier version first.
func (t *transaction) define(ctx context.Context, st sqlscript.Statement) error {
	run := func() error { return t.makeWay(ctx, nil, func() error { return st.Run(ctx, t.conn.PgConn()) }) }
	refusal := run()
	if !clashes(refusal) {
		return refusal
	}
	namesakes, err := t.namesakes(ctx, st)
	if err != nil {
		return err
	}
	for _, o := range namesakes {
		definitions := t.copyDefinitions()
		err := t.try(ctx, func() error {
			if err := t.drop(ctx, o, nil); err != nil {
				return err
			}
			if err := run(); clashes(err) {
				return errNotTheOne
			} else if err != nil {
				return err
			}
			// The one that was in the way may have gone only because it depended on this one.
			now, err := t.namesakes(ctx, st)
			if err == nil && !slices.ContainsFunc(now, func(n object) bool { return n.Identity == o.Identity }) {
				return errNotTheOne
			}
			return err
		})
		if err == nil {
			return nil
		}
		t.definitions = definitions
		if !errors.Is(err, errNotTheOne) {
			refusal = err
		}
		if !errors.Is(err, errNotTheOne) && !isAboutTheSchema(err) {
			break
		}
	}
	return refusal
}

func (t *transaction) copyDefinitions() map[string]*definition {
	copied := map[string]*definition{}
	for identity, d := range t.definitions {
		copied[identity] = new(*d)
	}
	return copied
}

// clashes reports that an object exists already, or that a view or function cannot be changed that much in place.
func clashes(err error) bool {
	return slices.Contains([]string{
		pgerrcode.DuplicateTable, pgerrcode.DuplicateObject, pgerrcode.DuplicateFunction,
		pgerrcode.InvalidTableDefinition, pgerrcode.InvalidFunctionDefinition,
	}, sqlState(err))
}

// isAboutTheSchema reports an error that may go away once something else is defined.
func isAboutTheSchema(err error) bool {
	state := sqlState(err)
	return pgerrcode.IsSyntaxErrororAccessRuleViolation(state) || pgerrcode.IsDependentPrivilegeDescriptorsStillExist(state) ||
		pgerrcode.IsInvalidSchemaName(state) || pgerrcode.IsFeatureNotSupported(state)
}
