package bank_test

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"net"
	"net/url"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

// A moment is a place in the exchange of a mutation, which runs from the message that carries a memo until the
// connection is idle again. None depends on whether a commit is a Query, a prepared statement or implied by a Sync.
type moment string

const (
	beforeCommit moment = "before the commit"   // the message that would commit is held back
	afterCommit  moment = "after the commit"    // its acknowledgement is
	midway       moment = "at a random message" // in either direction
)

// A trap holds one connection up, once.
type trap struct {
	memo   []byte
	moment moment
	skip   atomic.Int64 // the messages to let by, for midway
	caught chan *link
	resume chan struct{} // to be closed
}

// A proxy stands between the gateways and PostgreSQL, and follows their protocol.
type proxy struct {
	listener   net.Listener
	target     atomic.Pointer[string] // nil while the server is down, and its port anyone's
	trap       atomic.Pointer[trap]
	stalePlans atomic.Int64

	mu    sync.Mutex
	links map[*link]bool
}

func newProxy(t *testing.T) *proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	p := &proxy{listener: listener, links: map[*link]bool{}}
	var serving sync.WaitGroup
	serving.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			serving.Go(func() { p.serve(client) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		p.drain()
		serving.Wait()
	})
	return p
}

// leadTo points the proxy at a database, and returns the URL by which to reach that through it.
func (p *proxy) leadTo(t *testing.T, database string) string {
	t.Helper()
	u, err := url.Parse(database)
	check(t, err)
	p.target.Store(new(u.Host))
	u.Host = p.listener.Addr().String()
	return u.String()
}

func (p *proxy) set(memo string, m moment, skip int) *trap {
	tr := &trap{memo: []byte(memo), moment: m, caught: make(chan *link, 1), resume: make(chan struct{})}
	tr.skip.Store(int64(skip))
	p.trap.Store(tr)
	return tr
}

// drain hangs up on every gateway, and returns when PostgreSQL has acted on all that they had sent.
func (p *proxy) drain() {
	p.mu.Lock()
	links := slices.Collect(maps.Keys(p.links))
	p.mu.Unlock()
	for _, l := range links {
		l.client.Close()
	}
	for _, l := range links {
		<-l.ended
	}
}

func (p *proxy) serve(client net.Conn) {
	defer client.Close()
	target := p.target.Load()
	if target == nil {
		return
	}
	server, err := net.Dial("tcp", *target)
	if err != nil {
		return
	}
	defer server.Close()
	l := &link{proxy: p, client: client, server: server.(*net.TCPConn), ended: make(chan struct{}), statements: map[string]string{}}
	p.mu.Lock()
	p.links[l] = true
	p.mu.Unlock()

	var requests sync.WaitGroup
	requests.Go(func() {
		l.pump(server, client, 0, l.fromClient)
		_ = l.server.CloseWrite() // so the backend reads all that it was sent, and then leaves
	})
	l.pump(client, server, 1, l.fromServer)
	client.Close()
	requests.Wait()

	p.mu.Lock()
	delete(p.links, l)
	p.mu.Unlock()
	close(l.ended)
}

// A link is one connection through the proxy.
type link struct {
	*proxy
	client net.Conn
	server *net.TCPConn
	ended  chan struct{}

	state      sync.Mutex
	statements map[string]string // by name
	explicit   bool              // BEGIN has been sent, so a Sync does not commit
	watching   *trap             // whose memo this exchange has carried
	undone     bool              // since then there was an error or a rollback
}

// cut loses the message that is held, and all after it.
func (l *link) cut() {
	l.client.Close()
	_ = l.server.CloseWrite()
}

// pump copies messages until their sender stops. Each has one byte for its type, but for a client's first.
func (l *link) pump(to, from net.Conn, typeBytes int, follow func(kind byte, body []byte) moment) {
	in, out := bufio.NewReaderSize(from, 64<<10), bufio.NewWriterSize(to, 64<<10)
	defer out.Flush()
	for ; ; typeBytes = 1 {
		header, err := in.Peek(typeBytes + 4)
		if err != nil {
			return
		}
		message := make([]byte, typeBytes+int(binary.BigEndian.Uint32(header[typeBytes:])))
		if _, err := io.ReadFull(in, message); err != nil {
			return
		}
		if typeBytes == 1 {
			if tr := l.springs(message, follow); tr != nil {
				out.Flush()
				tr.caught <- l
				<-tr.resume
			}
		}
		_, _ = out.Write(message) // if the receiver has gone, the other pump hears of it
		if in.Buffered() == 0 {
			out.Flush()
		}
	}
}

// springs returns the trap that a message sets off, or nil.
func (l *link) springs(message []byte, follow func(kind byte, body []byte) moment) *trap {
	l.state.Lock()
	defer l.state.Unlock()
	now, tr := follow(message[0], message[5:]), l.watching
	if message[0] == 'Z' && message[5] == 'I' {
		l.watching, l.explicit = nil, false
	}
	if tr != nil && (tr.moment == now || tr.moment == midway && tr.skip.Add(-1) < 0) && l.trap.CompareAndSwap(tr, nil) {
		return tr
	}
	return nil
}

var (
	begins  = regexp.MustCompile(`(?i)(^|;)\s*(BEGIN|START TRANSACTION)\b`)
	commits = regexp.MustCompile(`(?i)(^|;)\s*(COMMIT|END)\b`)
)

func (l *link) fromClient(kind byte, body []byte) moment {
	if tr := l.trap.Load(); tr != nil && l.watching != tr && bytes.Contains(body, tr.memo) {
		l.watching, l.undone = tr, false
	}
	var (
		parse pgproto3.Parse
		bind  pgproto3.Bind
		query pgproto3.Query
		sql   string
	)
	switch {
	case kind == 'P' && parse.Decode(body) == nil:
		l.statements[parse.Name] = parse.Query
	case kind == 'B' && bind.Decode(body) == nil:
		sql = l.statements[bind.PreparedStatement]
	case kind == 'Q' && query.Decode(body) == nil:
		sql = query.String
	}
	l.explicit = l.explicit || begins.MatchString(sql)
	if l.watching != nil && (commits.MatchString(sql) || !l.explicit && (kind == 'S' || kind == 'Q')) {
		return beforeCommit
	}
	return ""
}

func (l *link) fromServer(kind byte, body []byte) moment {
	var failure pgproto3.ErrorResponse
	switch {
	case kind == 'E' && failure.Decode(body) == nil:
		l.undone = true
		if failure.Routine == "RevalidateCachedQuery" {
			l.stalePlans.Add(1)
		}
	case kind == 'C' && string(body) == "ROLLBACK\x00":
		l.undone = true
	case kind == 'C' && string(body) == "COMMIT\x00", kind == 'Z' && body[0] == 'I' && !l.undone:
		return afterCommit
	}
	return ""
}

// testProxy shows that a cut falls on the intended side of a commit, however that is sent.
func testProxy(t *testing.T, c *cluster) {
	ctx := t.Context()
	c.exec(t, "CREATE TABLE probe (memo text)")
	for name, end := range map[string]func(*pgconn.PgConn, *pgconn.Batch) error{
		"a query": func(conn *pgconn.PgConn, b *pgconn.Batch) error {
			return cmp.Or(conn.ExecBatch(ctx, b).Close(), conn.Exec(ctx, "COMMIT").Close())
		},
		"a prepared statement": func(conn *pgconn.PgConn, b *pgconn.Batch) error {
			b.ExecPrepared("last", nil, nil, nil)
			return conn.ExecBatch(ctx, b).Close()
		},
		"a sync": func(conn *pgconn.PgConn, b *pgconn.Batch) error { return conn.ExecBatch(ctx, b).Close() },
	} {
		for m, want := range map[moment]int64{beforeCommit: 0, afterCommit: 1} {
			conn, err := pgconn.Connect(ctx, c.proxy.leadTo(t, c.db.URL()))
			check(t, err)
			_, err = conn.Prepare(ctx, "last", "COMMIT", nil)
			check(t, err)
			memo, batch := fmt.Sprint(name, " ", m), &pgconn.Batch{}
			if name != "a sync" {
				batch.ExecParams("BEGIN", nil, nil, nil, nil)
			}
			batch.ExecParams("INSERT INTO probe VALUES ($1)", [][]byte{[]byte(memo)}, nil, nil, nil)

			tr, ended := c.proxy.set(memo, m, 0), make(chan error, 1)
			go func() { ended <- end(conn, batch) }()
			select {
			case l := <-tr.caught:
				l.cut()
				close(tr.resume)
				<-l.ended
				err = <-ended
			case err = <-ended:
				t.Fatalf("%s: the trap was passed, with the error %v", memo, err)
			}
			if got := c.exec(t, "DELETE FROM probe"); err == nil || got != want {
				t.Errorf("%s: got %d rows and the error %v, want %d and a lost connection", memo, got, err, want)
			}
			conn.Close(context.Background())
		}
	}
}
