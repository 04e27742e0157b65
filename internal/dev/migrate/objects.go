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

// An object is a view, a function or another thing in the catalog that a repeatable file can define.
type object struct {
	OID         uint32
	Kind, Name  string
	Identity    string // as written after DROP, such as "view public.v_post"; unlike the OID, it survives a dump
	Description string // as PostgreSQL's error messages name it
	Version     string // changes when the object is replaced
	Options     string // a JSON array, so that objects can be compared with ==; see options.go
}

// objectsSQL includes only the indexes of materialized views, which are dropped with their view. An index on a table is left
// out because it would be costly to rebuild.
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

// objects returns the objects with the given name. If name is empty, it returns all that are not part of PostgreSQL.
func objects(ctx context.Context, conn *pgx.Conn, name string) ([]object, error) {
	rows, _ := conn.Query(ctx, objectsSQL, pgx.QueryExecModeExec, name) // not prepared, so that the plan can use the indexes on names
	return pgx.CollectRows(rows, pgx.RowToStructByPos[object])
}

// missing returns the sorted identities of the objects that repeatable files own and the database lacks.
func (h history) missing(ctx context.Context, conn *pgx.Conn) ([]string, error) {
	if len(h.definitions) == 0 {
		return nil, nil
	}
	present, err := objects(ctx, conn, "")
	absent := maps.Clone(h.definitions)
	for _, o := range present {
		delete(absent, o.Identity)
	}
	return slices.Sorted(maps.Keys(absent)), err
}

// sameNamed returns the objects of the kind and name that a statement defines, in any schema and with any arguments.
func (t *transaction) sameNamed(ctx context.Context, st sqlscript.Statement) ([]object, error) {
	kind, name := st.Defines()
	if kind == "" {
		return nil, nil
	}
	all, err := objects(ctx, t.conn, name)
	return slices.DeleteFunc(all, func(o object) bool { return o.Kind != kind }), err
}

// runAndObserve calls run, and returns the objects that the statement has created or replaced. It also returns the objects
// of that name that existed before.
func (t *transaction) runAndObserve(ctx context.Context, st sqlscript.Statement, run func() error) (created, before []object, err error) {
	before, err = t.sameNamed(ctx, st)
	if err != nil {
		return nil, nil, err
	}
	if err := run(); err != nil {
		return nil, nil, err
	}
	after, err := t.sameNamed(ctx, st)
	return slices.DeleteFunc(after, func(o object) bool { return slices.Contains(before, o) }), before, err
}

// current returns an object as it is now, and whether it still exists.
func (t *transaction) current(ctx context.Context, o object) (now object, found bool, err error) {
	all, err := objects(ctx, t.conn, o.Name)
	now, found = withIdentity(all, o.Identity)
	return now, found, err
}

// withIdentity returns the object with the given identity, and whether there is one.
func withIdentity(all []object, identity string) (object, bool) {
	i := slices.IndexFunc(all, func(o object) bool { return o.Identity == identity })
	if i >= 0 {
		return all[i], true
	}
	return object{}, false
}

// dropObstacles runs work. When PostgreSQL refuses because an object of a repeatable file depends on what is being changed,
// it drops that object and tries again. dropping has the objects that its callers are already dropping.
func (t *transaction) dropObstacles(ctx context.Context, dropping []string, work func() error) error {
	for {
		err := t.try(ctx, work)
		failure, ok := errors.AsType[*pgconn.PgError](err)
		// FeatureNotSupported is the code for changing the type of a column that a view reads.
		if !ok || failure.Code != pgerrcode.DependentObjectsStillExist && failure.Code != pgerrcode.FeatureNotSupported {
			return err
		}
		all, err := objects(ctx, t.conn, "")
		if err != nil {
			return err
		}
		// Each line of the error's detail starts with the dependent object, so take the owned object that is named first.
		var obstacle object
		first, detail := len(failure.Detail), strings.ReplaceAll(failure.Detail, "\n", " ")+" "
		for _, o := range all {
			at := strings.Index(detail, o.Description+" ")
			if at >= 0 && at < first && t.definitions[o.Identity] != nil && !slices.Contains(dropping, o.Identity) {
				obstacle, first = o, at
			}
		}
		if obstacle.Identity == "" {
			freed, err := t.freeProjection(ctx, detail)
			if err != nil {
				return err
			}
			if freed {
				continue
			}
			if dropping != nil {
				failure.Hint = "No repeatable file defines what depends on it. Move that into one, or drop it in a migration."
			}
			return failure
		}
		if err := t.drop(ctx, obstacle, dropping); err != nil {
			return err
		}
	}
}

// drop drops an object and its owned dependents, and saves its owner and grants for when it is recreated.
func (t *transaction) drop(ctx context.Context, o object, dropping []string) error {
	had, err := t.access(ctx, o)
	if err != nil {
		return err
	}
	if err := t.recordAttachments(ctx, o); err != nil {
		return err
	}
	if err := t.recordDisplaced(ctx, o); err != nil {
		return err
	}
	if err := t.dropObstacles(ctx, append(dropping, o.Identity), func() error { return t.conn.PgConn().Exec(ctx, "DROP "+o.Identity).Close() }); err != nil {
		return err
	}
	if t.definitions[o.Identity] == nil {
		t.definitions[o.Identity] = &definition{Identity: o.Identity}
	}
	t.definitions[o.Identity].Access = had
	return nil
}

// errWrongObject rolls back the drop of an object that has the right name but was not the one that conflicted.
var errWrongObject = errors.New("dropped the wrong object")

// define runs a statement of a repeatable file. It replaces the object in place where it can, because dropping a function
// fails the calls that are running. Otherwise it drops the earlier version first, trying each object of that name in turn.
func (t *transaction) define(ctx context.Context, st sqlscript.Statement) error {
	run := func() error { return t.dropObstacles(ctx, nil, func() error { return st.Run(ctx, t.conn.PgConn()) }) }
	failure := run()
	if !isConflict(failure) {
		return failure
	}
	sameNamed, err := t.sameNamed(ctx, st)
	if err != nil {
		return err
	}
	for _, o := range sameNamed {
		definitions := t.copyDefinitions()
		err := t.try(ctx, func() error {
			if err := t.drop(ctx, o, nil); err != nil {
				return err
			}
			err := run()
			if isConflict(err) {
				return errWrongObject
			}
			if err != nil {
				return err
			}
			// The conflicting object may be gone only because it depended on o. In that case the statement has not recreated
			// o.
			_, recreated, err := t.current(ctx, o)
			if err == nil && !recreated {
				return errWrongObject
			}
			return err
		})
		if err == nil {
			return nil
		}
		t.definitions = definitions
		if !errors.Is(err, errWrongObject) {
			failure = err
		}
		if !errors.Is(err, errWrongObject) && !isSchemaError(err) {
			break
		}
	}
	return failure
}

func (t *transaction) copyDefinitions() map[string]*definition {
	copied := map[string]*definition{}
	for identity, d := range t.definitions {
		copied[identity] = new(*d)
	}
	return copied
}

// isConflict reports whether err says that an object already exists, or that a view or function differs too much to be
// replaced in place.
func isConflict(err error) bool {
	return slices.Contains([]string{
		pgerrcode.DuplicateTable, pgerrcode.DuplicateObject, pgerrcode.DuplicateFunction,
		pgerrcode.InvalidTableDefinition, pgerrcode.InvalidFunctionDefinition,
	}, sqlState(err))
}

// isSchemaError reports whether err may go away once another object is defined.
func isSchemaError(err error) bool {
	state := sqlState(err)
	return pgerrcode.IsSyntaxErrororAccessRuleViolation(state) || pgerrcode.IsDependentPrivilegeDescriptorsStillExist(state) ||
		pgerrcode.IsInvalidSchemaName(state) || pgerrcode.IsFeatureNotSupported(state)
}
