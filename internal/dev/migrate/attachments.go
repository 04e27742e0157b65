package migrate

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// An attachment is a trigger, rule, index or column default on a view, which no repeatable file owns. PostgreSQL drops it
// with the view, even without CASCADE.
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

// recordAttachments records the attachments of a view that is about to be dropped. It does not refuse the drop, because a
// file that runs later may recreate them.
func (t *transaction) recordAttachments(ctx context.Context, o object) error {
	if grantKeywords[o.Kind] != "TABLE" {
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

// checkAttachments fails if a recorded attachment has been lost, unless its view was dropped for good.
func (t *transaction) checkAttachments(ctx context.Context) error {
	for _, a := range t.attached {
		view, found, err := t.current(ctx, a.view)
		if err != nil {
			return err
		}
		var has []string
		if found {
			has, err = t.attachments(ctx, view)
			if err != nil {
				return err
			}
		} else if t.definitions[a.view.Identity] == nil {
			continue
		}
		if !slices.Contains(has, a.identity) {
			return fmt.Errorf("the %s has to be dropped, and would lose the %s; create that in the view's file, or drop it in a migration",
				a.view.Identity, a.identity)
		}
	}
	return nil
}
