package migrate

import (
	"context"
	"fmt"
	"slices"
)

// access is who owns an object and who may use it. Its JSON is part of the ledger's format, and its names are quoted
// for SQL.
type access struct {
	Owner  string  `json:"owner"`
	Grants []grant `json:"grants"`
}

type grant struct {
	Role      string `json:"role"`
	Privilege string `json:"privilege"` // such as "SELECT" or "SELECT (title)"
	Grantable bool   `json:"grantable"`
}

const accessSQL = `
	WITH o (owner, acl) AS (
	  SELECT relowner, coalesce(relacl, acldefault('r', relowner)) FROM pg_class WHERE oid = $1 AND $2 = 'TABLE'
	  UNION ALL SELECT proowner, coalesce(proacl, acldefault('f', proowner)) FROM pg_proc WHERE oid = $1 AND $2 = 'ROUTINE'
	), lists (acl, suffix) AS (
	  SELECT acl, '' FROM o
	  UNION ALL SELECT attacl, format(' (%I)', attname) FROM pg_attribute WHERE attrelid = $1 AND $2 = 'TABLE'
	)
	SELECT owner::regrole::text, (
	  SELECT jsonb_agg(jsonb_build_object('role', CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
	                                      'privilege', privilege_type || suffix, 'grantable', is_grantable))
	  FROM lists, aclexplode(acl))
	FROM o`

// grantedOn is what GRANT calls each kind that has privileges.
var grantedOn = map[string]string{"view": "TABLE", "materialized view": "TABLE", "function": "ROUTINE", "procedure": "ROUTINE", "aggregate": "ROUTINE"}

// access is empty for a kind that has no owner of its own.
func (t *transaction) access(ctx context.Context, o object) (*access, error) {
	a := &access{}
	if grantedOn[o.Kind] == "" {
		return a, nil
	}
	return a, t.conn.QueryRow(ctx, accessSQL, o.OID, grantedOn[o.Kind]).Scan(&a.Owner, &a.Grants)
}

// restore gives a new object the owner and the grants that it had, and takes away those that it has got by default.
func (t *transaction) restore(ctx context.Context, o object, had *access) error {
	if had == nil || had.Owner == "" {
		return nil
	}
	// A column or a role may be gone by now.
	exec := func(format string, args ...any) error {
		err := t.exec(ctx, fmt.Sprintf(format, args...))
		if state := sqlState(err); state == undefinedColumn || state == undefinedObject {
			return nil
		}
		return err
	}
	if err := exec("ALTER %s OWNER TO %s", o.Identity, had.Owner); err != nil {
		return err
	}
	has, err := t.access(ctx, o)
	if err != nil {
		return err
	}
	target := grantedOn[o.Kind] + o.Identity[len(o.Kind):]
	for _, g := range has.Grants {
		if !slices.Contains(had.Grants, g) {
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
