package migrate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// access has what dropping an object would lose: its owner, grants, comments and options. Its JSON form is part of the
// ledger's format. The names in it are quoted for SQL.
type access struct {
	Owner  string  `json:"owner"`
	Grants []grant `json:"grants"`
	// Comments has the comment of each column, and the object's own comment under "".
	Comments map[string]string `json:"comments,omitempty"`
	Options  []string          `json:"options,omitempty" db:"-"`
}

type grant struct {
	Role      string `json:"role"`
	Privilege string `json:"privilege"` // such as "SELECT" or "SELECT (title)"
	Grantable bool   `json:"grantable"`
}

const accessSQL = `
	SELECT owner::regrole::text, (
	  SELECT jsonb_agg(jsonb_build_object('role', CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
	                                      'privilege', privilege_type || suffix, 'grantable', is_grantable))
	  FROM (SELECT o.acl, '' UNION ALL SELECT attacl, format(' (%I)', attname) FROM pg_attribute WHERE attrelid = id AND kind = 'TABLE') l (acl, suffix),
	       aclexplode(l.acl)), (
	  SELECT jsonb_object_agg(coalesce(quote_ident(attname), ''), description)
	  FROM pg_description LEFT JOIN pg_attribute ON attrelid = objoid AND attnum = objsubid AND kind = 'TABLE'
	  WHERE objoid = id AND classoid = o.class)
	FROM unnest($1::oid[], $2::text[]) WITH ORDINALITY w (id, kind, n), LATERAL (
	  SELECT tableoid, relowner, coalesce(relacl, acldefault('r', relowner)) FROM pg_class WHERE oid = id AND kind = 'TABLE'
	  UNION ALL SELECT tableoid, proowner, coalesce(proacl, acldefault('f', proowner)) FROM pg_proc WHERE oid = id AND kind = 'ROUTINE'
	) o (class, owner, acl)
	ORDER BY n`

// grantKeywords has the keyword that GRANT uses for each kind of object that has privileges.
var grantKeywords = map[string]string{"view": "TABLE", "materialized view": "TABLE", "function": "ROUTINE", "procedure": "ROUTINE", "aggregate": "ROUTINE"}

// access reads an object's access. For a kind without an owner of its own, such as a trigger, it has only the options.
func (t *transaction) access(ctx context.Context, o object) (*access, error) {
	if grantKeywords[o.Kind] == "" {
		return &access{Options: o.options()}, nil
	}
	all, err := t.accesses(ctx, []object{o})
	if err != nil {
		return nil, err
	}
	return all[0], nil
}

// accesses reads the access of each object. All of them must be of a kind that has privileges.
func (t *transaction) accesses(ctx context.Context, of []object) ([]*access, error) {
	oids, kinds := make([]uint32, len(of)), make([]string, len(of))
	for i, o := range of {
		oids[i], kinds[i] = o.OID, grantKeywords[o.Kind]
	}
	rows, _ := t.conn.Query(ctx, accessSQL, oids, kinds)
	all, err := pgx.CollectRows(rows, pgx.RowToAddrOfStructByPos[access])
	if err == nil && len(all) != len(of) {
		return nil, errors.New("another session has just dropped a view or function; try again")
	}
	for i, a := range all {
		a.Options = of[i].options()
	}
	return all, err
}

// saveAccessIfDropped runs a statement, and saves the access of each owned object that the statement itself drops. It skips
// the objects in temporary, which the running file has just created and which will not be recreated.
func (t *transaction) saveAccessIfDropped(ctx context.Context, st sqlscript.Statement, temporary map[string]object, run func() error) error {
	if !st.Drops() {
		return run()
	}
	owned, err := objects(ctx, t.conn, "")
	if err != nil {
		return err
	}
	owned = slices.DeleteFunc(owned, func(o object) bool {
		_, isTemporary := temporary[o.Identity]
		return isTemporary || t.definitions[o.Identity] == nil || grantKeywords[o.Kind] == ""
	})
	had, err := t.accesses(ctx, owned)
	if err != nil {
		return err
	}
	if err := run(); err != nil {
		return err
	}
	gone, err := t.missing(ctx, t.conn)
	for i, o := range owned {
		_, found := slices.BinarySearch(gone, o.Identity)
		if found {
			t.definitions[o.Identity].Access = had[i]
		}
	}
	return err
}

// restoreAccess gives a recreated object the owner, comments and grants that it had, and revokes any others that it received
// by default.
func (t *transaction) restoreAccess(ctx context.Context, o object, had *access) error {
	if had == nil || had.Owner == "" {
		return nil
	}
	// A column or a role may have been dropped since.
	exec := func(format string, args ...any) error {
		err := t.exec(ctx, fmt.Sprintf(format, args...))
		state := sqlState(err)
		if state == pgerrcode.UndefinedColumn || state == pgerrcode.UndefinedObject {
			return nil
		}
		return err
	}
	for column, text := range had.Comments {
		target := o.Identity
		if column != "" {
			target = "COLUMN" + o.Identity[len(o.Kind):] + "." + column
		}
		if err := exec("COMMENT ON %s IS %s", target, quote.Literal(text)); err != nil {
			return err
		}
	}
	if err := exec("ALTER %s OWNER TO %s", o.Identity, had.Owner); err != nil {
		return err
	}
	has, err := t.access(ctx, o)
	if err != nil {
		return err
	}
	target := grantKeywords[o.Kind] + o.Identity[len(o.Kind):]
	for _, g := range has.Grants {
		// Grants that were saved before an upgrade to PostgreSQL 17 lack MAINTAIN, which the owner needs for REFRESH.
		ownersMaintain := g.Role == had.Owner && g.Privilege == "MAINTAIN"
		if !slices.Contains(had.Grants, g) && !ownersMaintain {
			if err := exec("REVOKE %s ON %s FROM %s", g.Privilege, target, g.Role); err != nil {
				return err
			}
		}
	}
	for _, g := range had.Grants {
		option := ""
		if g.Grantable {
			option = " WITH GRANT OPTION"
		}
		if !slices.Contains(has.Grants, g) {
			if err := exec("GRANT %s ON %s TO %s%s", g.Privilege, target, g.Role, option); err != nil {
				return err
			}
		}
	}
	return nil
}
