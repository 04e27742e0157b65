package audit_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/fraiseql-go/fraiseql/sql"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func bothCommits(t *testing.T, test func(*testing.T, runtime.Options)) {
	for name, pipelined := range map[string]bool{"ordinary": false, "pipelined": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, runtime.Options{PipelineCommits: pipelined})
		})
	}
}

func TestARecordSaysWhoDidWhat(t *testing.T) {
	t.Parallel()
	bothCommits(t, func(t *testing.T, opts runtime.Options) {
		opts.Caller = func(_ *http.Request, c *runtime.Caller) error {
			c.Settings["app.region"], c.Settings["app.other"] = "eu", "private"
			return nil
		}
		c := newClub(t, opts)
		c.Send(t, gw.Body(`mutation { alias: `+save("1", "updated:title")+` }`), append(asAnn, "X-Request-Id", "r-1")...)
		c.owner.ExpectValue(t, `SELECT to_jsonb(log) - 'id' - 'at' = '{
			"request_id": "r-1", "transport": "http", "address": "127.0.0.1", "caller": "ann", "role": "audit_user", "claims": {"tenant": "north"},
			"settings": {"app.region": "eu"}, "mutation": "save", "arguments": {"id": 1, "status": "updated:title"}, "truncated": false,
			"outcome": "success", "status": "updated:title", "code": null, "message": null, "entity_type": "Note", "entity_id": "1",
			"changed_fields": ["title"], "attempts": 1}' AND at > now() - interval '1 minute' FROM fraiseql_audit.log`, "true")
		c.owner.ExpectValue(t, `(SELECT xmin::text FROM fraiseql_audit.log) = (SELECT xmin::text FROM tb_note)`, "true")
		c.expect(t, "outcome", "success")

		c.do(t, `mutation { a: `+save("2", "noop")+` b: `+save("3", "conflict:taken")+` c: `+save("1", "success")+` plain(id: 4) { title } }`)
		c.do(t, `mutation { saveAnyway(id: 5, status: "not_found") { __typename } }`)
		c.do(t, `{ notes { id } }`)
		c.expectInAll(t, "arguments -> 'id', outcome, status, code, entity_id, message",
			"1 failed failed:conflict CONFLICT a value that must be unique is already in use",
			"2 noop noop 2",
			"3 failed conflict:taken CONFLICT Said conflict:taken",
			"4 success success 4",
			"5 failed not_found NOT_FOUND Said not_found")
		c.expectNotes(t, "{1,2,4,5}")
	})
}

// callGRPC calls the method Save with a request of an id below 128 and a short status.
func (c *club) callGRPC(id byte, status string, headers ...string) {
	message := append(protowire.AppendTag(nil, 100, protowire.VarintType), id)
	message = protowire.AppendString(protowire.AppendTag(message, 101, protowire.BytesType), status)
	r := httptest.NewRequest(http.MethodPost, "/club.Mutation/Save", bytes.NewReader(append([]byte{0, 0, 0, 0, byte(len(message))}, message...)))
	r.ProtoMajor = 2
	r.Header.Set("Content-Type", "application/grpc")
	r.Header.Set(headers[0], headers[1])
	c.Handler.ServeHTTP(httptest.NewRecorder(), r)
}

func TestEveryTransportLeavesRecords(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	socket := c.Connect(t, asAnn...)
	for i, status := range []string{"success", "conflict"} {
		id := func(n int) string { return fmt.Sprint(10*i + n) }
		c.do(t, `mutation { `+save(id(1), status)+` }`)
		socket.Subscribe("1", `mutation { `+save(id(2), status)+` }`).Read()
		socket.Read()
		gw.Fetch(t, "POST", c.URL+"/rest/v1/save", strings.NewReader(`{"id": `+id(3)+`, "status": "`+status+`"}`), asAnn...)
		c.callGRPC(byte(10*i+4), status, asAnn...)
		c.Execute(t, runtime.Request{Query: `mutation { ` + save(id(5), status) + ` }`, Caller: caller("ann")})
	}
	c.expect(t, "transport, outcome, caller, arguments -> 'id'",
		"direct failed ann 15", "direct success ann 5", "grpc failed ann 14", "grpc success ann 4", "http failed ann 11", "http success ann 1",
		"rest failed ann 13", "rest success ann 3", "websocket failed ann 12", "websocket success ann 2")

	_ = socket.Conn.CloseNow()

	forged := []string{"Authorization", "Bearer " + annsToken() + "x"}
	c.Send(t, gw.Body(`mutation { `+save("1", "x")+` }`), forged...)
	c.Send(t, "["+gw.Body(`mutation { plain(id: 2) { id } }`)+","+gw.Body(`{ notes { id } } # not a mutation`)+"]", forged...)
	gw.Fetch(t, "POST", c.URL+"/rest/v1/save", strings.NewReader(`{}`), forged...)
	gw.Fetch(t, "GET", c.URL+"/rest/v1/notes", nil, forged...)
	c.callGRPC(1, "x", forged...)
	c.Execute(t, runtime.Request{Query: `mutation { plain(id: 3) { id } }`, Caller: &runtime.Caller{Role: "postgres"}})
	c.expectInAll(t, "transport, mutation, outcome, code, caller, arguments -> 'id'",
		"direct plain forbidden FORBIDDEN 3", "grpc save forbidden UNAUTHORIZED", "http plain forbidden UNAUTHORIZED 2", "http save forbidden UNAUTHORIZED 1",
		"rest save forbidden UNAUTHORIZED")
}

func TestInvalidAndForbiddenAttemptsAreRecorded(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	const columns = "mutation, outcome, code, arguments, message"
	c.do(t, `mutation { `+save("-1", "success")+` }`)
	c.expect(t, columns, `save invalid VALIDATION_ERROR {"id": -1, "status": "success"} id must be at least 0`)
	c.do(t, `mutation($id: Int!) { ...F } fragment F on Mutation { ... { plain(id: $id) { id } } }`, `{"id": "one"}`)
	c.expect(t, "mutation, outcome, code, arguments", `plain invalid BAD_USER_INPUT {"id": "one"}`)
	c.do(t, `mutation { ...F unknown } fragment F on Mutation { ...F plain(id: 1) { id } }`)
	c.expect(t, "mutation, outcome", `plain invalid`)
	c.do(t, `mutation { saveAsAdmin(id: 1, status: "success") { __typename } }`)
	c.expect(t, columns, `saveAsAdmin forbidden FORBIDDEN {"id": 1, "status": "success"} your role may not use Mutation.saveAsAdmin`)
	c.do(t, `mutation @transaction { saveAnyway(id: 1, status: "success") { __typename } }`)
	c.expect(t, "mutation, outcome", `saveAnyway invalid`)
	gw.Fetch(t, "POST", c.URL+"/rest/v1/save", strings.NewReader(`[`), asAnn...)
	c.expect(t, "mutation, outcome, code, caller, arguments", `save invalid BAD_REQUEST ann`)

	// PostgreSQL takes none of these values as they are.
	c.do(t, `mutation($x: JSON) { save(id: 1, status: "", extra: $x) { __typename } }`, `{"x": {"a\u0000": "\u0000", "b": 1e999999, "c": "\ud800"}}`)
	c.expectInAll(t, "outcome, arguments -> 'extra'", "invalid {\"b\": \"1e999999\", \"c\": \"\uFFFD\", \"a\uFFFD\": \"\uFFFD\"}")
	c.expectNotes(t, "{}")
}

func TestMutationsOfOneTransactionAreRecordedTogether(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	c.do(t, `mutation @transaction { a: `+save("1", "success")+` __typename b: `+save("2", "success")+` }`)
	c.do(t, `mutation @transaction { a: `+save("3", "success")+` __typename b: `+save("4", "forbidden")+` c: `+save("5", "success")+` }`)
	c.expectInAll(t, "arguments -> 'id', outcome, code", "1 success", "2 success", "3 failed ROLLED_BACK", "4 forbidden FORBIDDEN", "5 failed ROLLED_BACK")
}

func TestARecordFollowsTheProgramsOwnTransaction(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	for id, commits := range []bool{false, true} {
		tx, err := c.Pool.Begin(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		c.Execute(t, runtime.Request{Query: `mutation { a: ` + save(fmt.Sprint(id), "success") + ` b: ` + save("9", "conflict") + ` }`, Caller: caller("ann"), Tx: tx})
		c.expect(t, "arguments -> 'id', outcome", "9 failed")
		end := tx.Rollback
		if commits {
			end = tx.Commit
		}
		if err := end(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	c.expectInAll(t, "arguments -> 'id', outcome", "1 success")
}

type resolver struct{}

type receipt struct{ id string }

func (r receipt) ID() string { return r.id }

func (resolver) Pay(ctx context.Context, args struct{ Amount, Card string }) (*receipt, error) {
	if args.Amount == "0" {
		return nil, errors.New("cannot charge " + args.Card)
	}
	tx, err := runtime.Tx(ctx)
	if err == nil {
		_, err = tx.Exec(ctx, "INSERT INTO tb_note (id) VALUES (7)")
	}
	return &receipt{"r7"}, err
}

func TestResolversAreRecorded(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{Resolvers: runtime.Resolvers{Root: &resolver{}, SDL: `
		directive @secret on ARGUMENT_DEFINITION | INPUT_FIELD_DEFINITION
		type Receipt { id: String! }
		type Mutation { pay(amount: String!, card: String! @secret): Receipt }`}})
	response := c.do(t, `mutation { a: pay(amount: "5", card: "4242-4242") { id } b: pay(amount: "0", card: "4242-4242") { id } }`)
	gw.Error(t, response, "FAILED", "cannot charge [secret]")
	c.expectInAll(t, "mutation, outcome, arguments, entity_id, message",
		`pay failed {"card": "[secret]", "amount": "0"}`, `pay success {"card": "[secret]", "amount": "5"} r7`)
	c.expectNotes(t, "{7}")
}

func TestARetriedTransactionHasOneRecord(t *testing.T) {
	t.Parallel()
	bothCommits(t, func(t *testing.T, opts runtime.Options) {
		c := newClub(t, opts)
		c.do(t, `mutation { `+save("1", "deadlock")+` }`)
		c.owner.ExpectValue(t, "SELECT last_value FROM calls", "3")
		c.expectInAll(t, "outcome", "success")
	})
}

func TestAReplayIsNotASecondSuccess(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{}, sql.Idempotency())
	for _, sent := range [][3]string{{"a", "1", "success"}, {"a", "1", "success"}, {"a", "2", "success"}, {"b", "3", "conflict"}, {"b", "3", "conflict"}} {
		c.Send(t, gw.Body(`mutation { `+save(sent[1], sent[2])+` }`), append(asAnn, "Idempotency-Key", sent[0])...)
	}
	c.expectInAll(t, "arguments -> 'id', outcome, code", "1 replayed", "1 success", "2 invalid IDEMPOTENCY_KEY_REUSED", "3 failed CONFLICT", "3 replayed")
}

func TestTheLogKnowsWhatBecameOfALostCommit(t *testing.T) {
	t.Parallel()
	bothCommits(t, func(t *testing.T, opts runtime.Options) {
		base := newClub(t, opts)
		// lose serves through connections that call cut for the write that has a mutation's COMMIT.
		lose := func(id string, cut func(conn net.Conn, sent []byte)) *club {
			c := base.intercepted(t, opts, func(conn net.Conn, sent []byte) (int, error) {
				if !bytes.Contains(sent, []byte(`"mutation":"save"`)) || bytes.Contains(sent, []byte("OUTCOME_UNKNOWN")) {
					return conn.Write(sent)
				}
				cut(conn, bytes.Clone(sent))
				_ = conn.Close()
				return len(sent), net.ErrClosed
			})
			gw.Equal(t, c.do(t, `mutation { `+save(id, "success")+` }`), "data.save.code", `"OUTCOME_UNKNOWN"`)
			return c
		}
		lose("1", func(conn net.Conn, sent []byte) {
			_, _ = conn.Write(sent)
			base.owner.Await(t, "EXISTS (SELECT FROM tb_note)")
		}).expectInAll(t, "arguments -> 'id', outcome", "1 success")
		lose("2", func(net.Conn, []byte) {}).expectInAll(t, "arguments -> 'id', outcome, code", "2 failed OUTCOME_UNKNOWN")
		base.expectNotes(t, "{1}")

		// A COMMIT that arrives after the failure has been recorded must not take effect.
		const record = `SELECT fraiseql_audit.record('[{"id": "00000000-0000-7000-8000-000000000000", "outcome": "%s"}]', %t)`
		base.Exec(t, fmt.Sprintf(record, "failed", false))
		_, err := base.Pool.Exec(t.Context(), fmt.Sprintf(record, "success", true))
		gw.Contains(t, err, "the audit log has it as failed")
	})
}

func TestLoginsAreRecordedWithoutTheirCredentials(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	for _, name := range []string{"login", "loginUnmarked"} {
		response := c.Do(t, `mutation { a: `+name+`(name: "ann", word: "open sesame") b: `+name+`(name: "bob", word: "guess") }`)
		gw.Contains(t, response.Get("data.a"), "eyJ")
	}
	c.expectInAll(t, "mutation, outcome, code, role, arguments, entity_id",
		`login forbidden UNAUTHORIZED audit_visitor {"name": "bob", "word": "[secret]"}`,
		`login success audit_visitor {"name": "ann", "word": "[secret]"} ann`,
		`loginUnmarked forbidden UNAUTHORIZED audit_visitor {"name": "[secret]", "word": "[secret]"}`,
		`loginUnmarked success audit_visitor {"name": "[secret]", "word": "[secret]"} ann`)
}

func TestARecordAddsNoRoundTrip(t *testing.T) {
	t.Parallel()
	bothCommits(t, func(t *testing.T, opts runtime.Options) {
		var writes atomic.Int32
		c := newClub(t, opts).intercepted(t, opts, func(conn net.Conn, sent []byte) (int, error) {
			writes.Add(1)
			return conn.Write(sent)
		})
		fewest, want := int32(100), int32(2)
		if opts.PipelineCommits {
			want = 1
		}
		for id := range 5 { // some also wait for a connection or for a check of the catalog
			before := writes.Load()
			c.do(t, `mutation { `+save(fmt.Sprint(id), "success")+` }`)
			fewest = min(fewest, writes.Load()-before)
		}
		if fewest != want {
			t.Errorf("a mutation took %d round trips, want %d", fewest, want)
		}
		c.owner.ExpectValue(t, "SELECT count(*) FROM fraiseql_audit.log", "5")
	})
}

func TestRecordsAreWrittenThroughPgBouncer(t *testing.T) {
	t.Parallel()
	bothCommits(t, func(t *testing.T, opts runtime.Options) {
		base := newClub(t, opts)
		direct, _ := url.Parse(base.owner.Pool.Config().ConnString())
		direct.User = url.UserPassword("audit_server", "test")
		pooled := pgtest.Config(t, pgtest.PgBouncer(t, direct.String(), "default_pool_size = 2"))
		pooled.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeExec
		c := base.reconnected(t, opts, func(cfg *pgxpool.Config) { *cfg = *pooled })
		c.do(t, `mutation { a: `+save("1", "success")+` b: `+save("2", "conflict")+` c: `+save("3", "success")+` }`)
		c.expectInAll(t, "arguments -> 'id', outcome, role", "1 success audit_user", "2 failed audit_user", "3 success audit_user")
	})
}
