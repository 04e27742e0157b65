package inspect

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// CaptureEvents are the events for which change capture has a trigger on each table.
var CaptureEvents = []string{"insert", "update", "delete", "truncate"}

// CaptureFunction returns the name of the trigger function for an event on a table, such as "insert public.tb_post". The table is
// given as SQL. A name that PostgreSQL would truncate is shortened and given a hash.
func CaptureFunction(event, table string) string {
	purpose := strings.TrimPrefix(event+" "+table, " ")
	if len(purpose) > catalog.MaxNameLength {
		return fmt.Sprintf("%s~%.8x", strings.ToValidUTF8(purpose[:40], ""), sha256.Sum256([]byte(purpose)))
	}
	return purpose
}

// EventFunction returns the name of the function that records an event of mutations.
func EventFunction(event string) string { return CaptureFunction("record", event) }

// Watched returns the tables, by their names as SQL, that have an enabled trigger for each event, with the right function from the
// capture in a schema. If always is set, the triggers must also fire under session_replication_role = replica. A plain
// ENABLE TRIGGER turns that off.
func Watched(cat *catalog.Catalog, schema string, always bool) map[string]bool {
	watched := map[string]bool{}
	for _, table := range cat.Relations() {
		uses := map[string]int{} // by the name of the function
		for _, t := range table.Triggers() {
			if t.Function.Schema == schema && t.FiresOnOrigin && (t.FiresOnReplica || !always) {
				uses[t.Function.Name]++
			}
		}
		lacks := func(event string) bool { return uses[CaptureFunction(event, table.SQL)] == 0 }
		// A capture of format 1 may also have one function for all of a table's events.
		if !slices.ContainsFunc(CaptureEvents, lacks) || uses[CaptureFunction("", table.SQL)] == len(CaptureEvents) {
			watched[table.SQL] = true
		}
	}
	return watched
}
