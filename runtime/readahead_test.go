package runtime_test

import (
	"net"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const (
	returnsID    = `SELECT 'success', 'done', $1::text`
	wholeNote    = `'{"id": 1, "full_title": "given", "code": null}'::jsonb`
	titleOrError = `{... on DoSuccess {entity {fullTitle}} ... on MutationError {code}}`
)

func TestAnEntityIsReadInTheRoundTripOfItsCall(t *testing.T) {
	direct := notes(t)
	direct.Exec(t, sql.Idempotency())
	var roundTrips atomic.Int32
	counted := interceptWrites(t, direct, func(conn net.Conn, sent []byte) (int, error) {
		roundTrips.Add(1)
		return conn.Write(sent)
	})
	keys := 0
	for name, c := range map[string]struct {
		gateway *gw.Gateway
		keyed   bool
		want    int32
	}{
		"plain":      {counted, false, 2},
		"with a key": {counted, true, 3},
		"pipelined":  {counted.With(t, runtime.Options{PipelineCommits: true}), false, 1},
	} {
		got := minIncrease(&roundTrips, func() {
			keys++
			title, header := "note "+strconv.Itoa(keys), []string{}
			if c.keyed {
				header = []string{"Idempotency-Key", title}
			}
			query := `mutation {do(sql: "` + returnsID + `", title: "` + title + `")` + titleOrError + `}`
			gw.Data(t, c.gateway.Send(t, gw.Body(query), header...).Result, `{"do": {"entity": {"fullTitle": "`+title+`"}}}`)
		})
		if got != c.want {
			t.Errorf("%s: %d round trips, want %d", name, got, c.want)
		}
	}
}

func TestReadingAheadChangesNoOutcome(t *testing.T) {
	direct := notes(t)
	const lateDuplicate = `WITH late AS (INSERT INTO tb_note (full_title, late_code) VALUES ('a', 'x'), ('b', 'x')) `
	for _, pipelined := range []bool{false, true} {
		g := direct.With(t, runtime.Options{PipelineCommits: pipelined})
		for _, c := range []struct{ sql, want, notes string }{
			{`SELECT 'success', 'done', 'no number', 'Note', ` + wholeNote, `{"entity": {"fullTitle": "given"}}`, "1"},
			{`SELECT 'success', 'done', $1::text, 'Note', ` + wholeNote, `{"entity": {"fullTitle": "given"}}`, "1"},
			{`SELECT 'success', 'done', NULL, 'Note', ` + wholeNote, `{"entity": {"fullTitle": "given"}}`, "1"},
			{`SELECT 'success', 'done', '-1'`, `{"entity": null}`, "1"},
			{`SELECT 'not_found', 'none', 'no number'`, `{"code": "NOT_FOUND"}`, "0"},
			{lateDuplicate + `SELECT 'not_found', 'none'`, `{"code": "NOT_FOUND"}`, "0"},
			{lateDuplicate + returnsID, `{"code": "CONFLICT"}`, "0"},
		} {
			query := `mutation {` + call("do", c.sql) + titleOrError + `}`
			g.Do(t, `mutation {`+call("do", `SELECT 'success', 'done', '1', 'Note', `+wholeNote)+titleOrError+`}`)
			g.Exec(t, `DELETE FROM tb_note`)
			gw.Data(t, g.Do(t, query), `{"do": `+c.want+`}`)
			expectNotes(t, g, c.notes)

			g.Do(t, `mutation {`+call("do", returnsID)+titleOrError+`}`) // the next call reads ahead
			expectNotes(t, g, "1")
			gw.Data(t, g.Do(t, query), `{"do": `+c.want+`}`)
			expectNotes(t, g, c.notes)
		}
	}
}
