package migrate

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// An attachment is a trigger, a rule, an index or a column's default that is on a view and that no file owns. PostgreSQL
// drops it with the view, even without CASCADE.
type attachment struct {
	identity string
	view     object
}

func (t *transaction) attachments(ctx context.Context, view object) ([]string, error) {
	rows, _ := t.conn.Query(ctx, `
		SELECT DISTINCT i.type || ' ' || i.identity FROM pg_depend, pg_identify_object(classid, objid, 0) i
		WHERE refclassid = 'pg_class'::regclass AND refobjid = $1 AND deptype = 'a' ORDER BY 1`, view.OID)
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// noteAttachments does not refuse the drop, since a file that has yet to run may make them again.
func (t *transaction) noteAttachments(ctx context.Context, o object) error {
	if grantedOn[o.Kind] != "TABLE" {
		return nil
	}
	all, err := t.attachments(ctx, o)
	for _, identity := range all {
		if t.definitions[identity] == nil {
			t.attached = append(t.attached, attachment{identity, o})
		}
	}
	return err
}

// checkAttachments fails if one has been lost, unless its view is meant to be gone too.
func (t *transaction) checkAttachments(ctx context.Context) error {
	for _, a := range t.attached {
		present, err := objects(ctx, t.conn, a.view.Name)
		if err != nil {
			return err
		}
		var has []string
		if i := slices.IndexFunc(present, func(o object) bool { return o.Identity == a.view.Identity }); i >= 0 {
			has, err = t.attachments(ctx, present[i])
			if err != nil {
				return err
			}
		} else if t.definitions[a.view.Identity] == nil {
			continue
		}
		if !slices.Contains(has, a.identity) {
			return fmt.Errorf("the %s has to be dropped, and would lose the %s; make that in the view's file, or drop it in a migration",
				a.view.Identity, a.identity)
		}
	}
	return nil
}
