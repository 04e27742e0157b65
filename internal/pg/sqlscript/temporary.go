package sqlscript

import (
	"context"
	"maps"
	"strings"

	"github.com/jackc/pgx/v5"
)

// temporary carries out the ON COMMIT clauses of a script's temporary tables, and drops them all when the script ends.
type temporary struct {
	conn     *pgx.Conn
	indirect map[string]string // the clauses in functions and DO blocks, by table

	own     map[uint32]string // what a commit does to each of the script's relations
	foreign map[uint32]bool   // the relations of other scripts, which have paused
}

// dropLater marks a table that is ON COMMIT DROP in a script without BEGIN. psql would drop it at once and fail at its
// first use, so the script can only mean it to last until its end.
const dropLater = "drop later"

func newTemporary(conn *pgx.Conn) temporary {
	return temporary{conn: conn, own: map[uint32]string{}}
}

type temporaryRelation struct {
	OID                  uint32
	Name, Kind, Identity string
	Hides                bool // another schema on the search path has a relation of its name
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

// watch takes all the code that may run.
func (t *temporary) watch(ctx context.Context, texts []string) error {
	t.indirect, t.foreign = map[string]string{}, map[uint32]bool{}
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
		t.foreign[r.OID] = !isOwn
	}
	return err
}

// note finds the clause of each table that a statement has made.
func (t *temporary) note(ctx context.Context, st Statement, scriptIsOneBlock bool) error {
	if len(t.indirect) == 0 {
		return nil
	}
	all, err := t.relations(ctx)
	for _, r := range all {
		if _, known := t.own[r.OID]; known || t.foreign[r.OID] || r.Kind != "table" {
			continue
		}
		action := ""
		if st.startsWith("create") || st.startsWith("select") && st.has("into") {
			action = actionFor(onCommitClauses(st.text), r.Name)
			if action == "drop" && scriptIsOneBlock {
				action = dropLater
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

// commit drops or empties the tables that ask for it.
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
		switch action := t.own[r.OID]; {
		case action == "drop":
			dropped = append(dropped, r.Identity)
		case action == "delete":
			emptied = append(emptied, r.Identity)
		case action == dropLater && r.Hides:
			return &refusal{"psql would have dropped the temporary table " + r.Name + " at once, and would use the lasting one of that name", mendNoBlock}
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

// pause claims the script's relations, which the scripts that run meanwhile will see too.
func (t *temporary) pause(ctx context.Context) error {
	all, err := t.relations(ctx)
	for _, r := range all {
		if t.foreign[r.OID] {
			continue
		}
		if r.Hides {
			return &refusal{"the temporary " + r.Kind + " " + r.Name + " would hide the lasting one from other files, while this one waits for them",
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
		// One may have gone already, as a sequence does with its table.
		if err == nil && !t.foreign[r.OID] {
			_, err = t.conn.Exec(ctx, "DROP "+r.Kind+" IF EXISTS "+r.Identity+" CASCADE")
		}
	}
	return err
}
