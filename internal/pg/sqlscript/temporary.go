package sqlscript

import (
	"context"
	"maps"
	"strings"

	"github.com/jackc/pgx/v5"
)

// temporary emulates the ON COMMIT clauses of a script's temporary tables, and drops the script's temporary relations when
// it ends.
type temporary struct {
	conn     *pgx.Conn
	indirect map[string]string // the ON COMMIT actions found in functions and DO blocks, by table name

	own          map[uint32]string // the ON COMMIT action of each of the script's relations, by OID
	otherScripts map[uint32]bool   // the relations that belong to paused scripts
}

// dropAtEnd is the action for a table that is ON COMMIT DROP in a script without BEGIN. psql would drop the table at once
// and fail when it is first used, so the author must have meant it to last until the script ends.
const dropAtEnd = "drop later"

func newTemporary(conn *pgx.Conn) temporary {
	return temporary{conn: conn, own: map[uint32]string{}}
}

type temporaryRelation struct {
	OID                  uint32
	Name, Kind, Identity string
	Shadows              bool // a permanent relation on the search path has the same name
}

func (t *temporary) relations(ctx context.Context) ([]temporaryRelation, error) {
	rows, _ := t.conn.Query(ctx, `
		SELECT c.oid, relname::text, replace(i.type, 'composite ', ''), i.identity, EXISTS (
		  SELECT FROM pg_catalog.pg_class o JOIN pg_catalog.pg_namespace n ON n.oid = o.relnamespace
		  WHERE o.relname = c.relname AND o.relpersistence <> 't' AND nspname = ANY (pg_catalog.current_schemas(false)))
		FROM pg_catalog.pg_class c, pg_catalog.pg_identify_object(c.tableoid, c.oid, 0) i
		WHERE pg_catalog.pg_my_temp_schema() <> 0 AND relnamespace = pg_catalog.pg_my_temp_schema() AND relkind IN ('r', 'p', 'v', 'S', 'c')
		ORDER BY relkind = 'S', c.oid`)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[temporaryRelation])
}

// startTracking finds the ON COMMIT clauses in texts, which has all the code that may run, and records which existing
// relations belong to other scripts.
func (t *temporary) startTracking(ctx context.Context, texts []string) error {
	t.indirect, t.otherScripts = map[string]string{}, map[uint32]bool{}
	for _, text := range texts {
		for name, action := range onCommitClauses(text) {
			if action != "preserve" {
				t.indirect[name] = action
			}
		}
	}
	all, err := t.relations(ctx)
	for _, r := range all {
		_, isOwn := t.own[r.OID]
		t.otherScripts[r.OID] = !isOwn
	}
	return err
}

// record finds the ON COMMIT action of each temporary table that a statement has created.
func (t *temporary) record(ctx context.Context, st Statement, scriptIsOneBlock bool) error {
	if len(t.indirect) == 0 {
		return nil
	}
	all, err := t.relations(ctx)
	for _, r := range all {
		if _, known := t.own[r.OID]; known || t.otherScripts[r.OID] || r.Kind != "table" {
			continue
		}
		action := ""
		if st.startsWith("create") || st.startsWith("select") && st.has("into") {
			action = actionFor(onCommitClauses(st.text), r.Name)
			if action == "drop" && scriptIsOneBlock {
				action = dropAtEnd
			}
		} else {
			clauses := maps.Clone(t.indirect)
			maps.Copy(clauses, onCommitClauses(st.text))
			action = actionFor(clauses, r.Name)
		}
		t.own[r.OID] = action
	}
	return err
}

func actionFor(clauses map[string]string, table string) string {
	if action, ok := clauses[strings.ToLower(table)]; ok {
		return action
	}
	return clauses[""]
}

// commit drops or empties the tables, as their ON COMMIT clauses say.
func (t *temporary) commit(ctx context.Context) error {
	if len(t.indirect) == 0 || len(t.own) == 0 {
		return nil
	}
	all, err := t.relations(ctx)
	if err != nil {
		return err
	}
	var dropped, emptied []string
	for _, r := range all {
		action := t.own[r.OID]
		switch {
		case action == "drop":
			dropped = append(dropped, r.Identity)
		case action == "delete":
			emptied = append(emptied, r.Identity)
		case action == dropAtEnd && r.Shadows:
			return &refusal{"psql would have dropped the temporary table " + r.Name + " at once, and would use the permanent one of that name", fixNoBlock}
		}
	}
	if len(emptied) > 0 {
		_, err = t.conn.Exec(ctx, "TRUNCATE "+strings.Join(emptied, ", "))
	}
	if err == nil && len(dropped) > 0 {
		_, err = t.conn.Exec(ctx, "DROP TABLE "+strings.Join(dropped, ", ")+" CASCADE")
	}
	return err
}

// pause records which relations belong to this script. Other scripts will see them too, so it fails if one shadows a
// permanent relation.
func (t *temporary) pause(ctx context.Context) error {
	all, err := t.relations(ctx)
	for _, r := range all {
		if t.otherScripts[r.OID] {
			continue
		}
		if r.Shadows {
			return &refusal{"the temporary " + r.Kind + " " + r.Name + " would hide the permanent one from other files, while this one waits for them",
				"Give it another name."}
		}
		if _, known := t.own[r.OID]; !known {
			t.own[r.OID] = ""
		}
	}
	return err
}

func (t *temporary) dropAll(ctx context.Context) error {
	all, err := t.relations(ctx)
	for _, r := range all {
		// A relation may be gone already, as a sequence is dropped with its table.
		if err == nil && !t.otherScripts[r.OID] {
			_, err = t.conn.Exec(ctx, "DROP "+r.Kind+" IF EXISTS "+r.Identity+" CASCADE")
		}
	}
	return err
}
