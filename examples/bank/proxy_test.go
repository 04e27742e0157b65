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

// A phase is a point in the protocol messages of a mutation, which run from the message that carries its memo until the
// connection is idle again. The phases apply whether the commit is a Query, a prepared statement or implied by a Sync.
type phase string

const (
	beforeCommit phase = "before the commit"   // the message that would commit is held back
	afterCommit  phase = "after the commit"    // the commit's acknowledgement is held back
	midway       phase = "at a random message" // a message in either direction is held back
)

// A breakpoint pauses the connection that carries a memo when it reaches a phase. It fires only once.
type breakpoint struct {
	memo   []byte
	phase  phase
	skip   atomic.Int64 // for midway, the number of messages to forward first
	hit    chan *proxyConn
	resume chan struct{} // close it to let the connection continue
}

// A proxy forwards connections from the gateways to PostgreSQL, and tracks the state of the wire protocol.
type proxy struct {
	listener   net.Listener
	target     atomic.Pointer[string] // nil while the server is down, when another process could take its port
	breakpoint atomic.Pointer[breakpoint]
	stalePlans atomic.Int64

	mu    sync.Mutex
	conns map[*proxyConn]bool
}

func newProxy(t *testing.T) *proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	p := &proxy{listener: listener, conns: map[*proxyConn]bool{}}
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

// forwardTo points the proxy at a database, and returns the URL that reaches the database through the proxy.
func (p *proxy) forwardTo(t *testing.T, database string) string {
	t.Helper()
	u, err := url.Parse(database)
	check(t, err)
	p.target.Store(new(u.Host))
	u.Host = p.listener.Addr().String()
	return u.String()
}

func (p *proxy) setBreakpoint(memo string, m phase, skip int) *breakpoint {
	bp := &breakpoint{memo: []byte(memo), phase: m, hit: make(chan *proxyConn, 1), resume: make(chan struct{})}
	bp.skip.Store(int64(skip))
	p.breakpoint.Store(bp)
	return bp
}

// drain closes every gateway's connections, and returns once PostgreSQL has processed all that they had sent.
func (p *proxy) drain() {
	p.mu.Lock()
	conns := slices.Collect(maps.Keys(p.conns))
	p.mu.Unlock()
	for _, pc := range conns {
		pc.client.Close()
	}
	for _, pc := range conns {
		<-pc.ended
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
	pc := &proxyConn{proxy: p, client: client, server: server.(*net.TCPConn), ended: make(chan struct{}), statements: map[string]string{}}
	p.mu.Lock()
	p.conns[pc] = true
	p.mu.Unlock()

	var requests sync.WaitGroup
	requests.Go(func() {
		pc.forward(server, client, 0, pc.fromClient)
		_ = pc.server.CloseWrite() // the backend reads all that was sent, and then exits
	})
	pc.forward(client, server, 1, pc.fromServer)
	client.Close()
	requests.Wait()

	p.mu.Lock()
	delete(p.conns, pc)
	p.mu.Unlock()
	close(pc.ended)
}

// A proxyConn is one connection through the proxy.
type proxyConn struct {
	*proxy
	client net.Conn
	server *net.TCPConn
	ended  chan struct{}

	state      sync.Mutex
	statements map[string]string // by name
	explicit   bool              // BEGIN has been sent, so a Sync does not commit
	watching   *breakpoint       // the breakpoint whose memo this transaction has carried
	aborted    bool              // an error or a rollback has followed that memo
}

// cut closes the connection, dropping the message that is held back and all later ones.
func (pc *proxyConn) cut() {
	pc.client.Close()
	_ = pc.server.CloseWrite()
}

// forward copies messages until their sender stops. Every message starts with a type byte except a client's startup
// message, so typeBytes is 0 for a client and 1 for a server.
func (pc *proxyConn) forward(to, from net.Conn, typeBytes int, track func(kind byte, body []byte) phase) {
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
			bp := pc.triggeredBreakpoint(message, track)
			if bp != nil {
				out.Flush()
				bp.hit <- pc
				<-bp.resume
			}
		}
		_, _ = out.Write(message) // if the receiver has gone, the opposite direction sees the error
		if in.Buffered() == 0 {
			out.Flush()
		}
	}
}

// triggeredBreakpoint tracks a message, and returns the breakpoint that it triggers, or nil.
func (pc *proxyConn) triggeredBreakpoint(message []byte, track func(kind byte, body []byte) phase) *breakpoint {
	pc.state.Lock()
	defer pc.state.Unlock()
	now, bp := track(message[0], message[5:]), pc.watching
	if message[0] == 'Z' && message[5] == 'I' {
		pc.watching, pc.explicit = nil, false
	}
	if bp == nil {
		return nil
	}
	reached := bp.phase == now
	if bp.phase == midway {
		reached = bp.skip.Add(-1) < 0
	}
	if reached && pc.breakpoint.CompareAndSwap(bp, nil) {
		return bp
	}
	return nil
}

var (
	begins  = regexp.MustCompile(`(?i)(^|;)\s*(BEGIN|START TRANSACTION)\b`)
	commits = regexp.MustCompile(`(?i)(^|;)\s*(COMMIT|END)\b`)
)

func (pc *proxyConn) fromClient(kind byte, body []byte) phase {
	if bp := pc.breakpoint.Load(); bp != nil && pc.watching != bp && bytes.Contains(body, bp.memo) {
		pc.watching, pc.aborted = bp, false
	}
	var (
		parse pgproto3.Parse
		bind  pgproto3.Bind
		query pgproto3.Query
		sql   string
	)
	switch {
	case kind == 'P' && parse.Decode(body) == nil:
		pc.statements[parse.Name] = parse.Query
	case kind == 'B' && bind.Decode(body) == nil:
		sql = pc.statements[bind.PreparedStatement]
	case kind == 'Q' && query.Decode(body) == nil:
		sql = query.String
	}
	pc.explicit = pc.explicit || begins.MatchString(sql)
	if pc.watching != nil && (commits.MatchString(sql) || !pc.explicit && (kind == 'S' || kind == 'Q')) {
		return beforeCommit
	}
	return ""
}

func (pc *proxyConn) fromServer(kind byte, body []byte) phase {
	var failure pgproto3.ErrorResponse
	switch {
	case kind == 'E' && failure.Decode(body) == nil:
		pc.aborted = true
		if failure.Routine == "RevalidateCachedQuery" {
			pc.stalePlans.Add(1)
		}
	case kind == 'C' && string(body) == "ROLLBACK\x00":
		pc.aborted = true
	case kind == 'C' && string(body) == "COMMIT\x00", kind == 'Z' && body[0] == 'I' && !pc.aborted:
		return afterCommit
	}
	return ""
}

// testProxy checks that a cut falls on the intended side of a commit, for each way of sending the commit.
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
		for m, want := range map[phase]int64{beforeCommit: 0, afterCommit: 1} {
			conn, err := pgconn.Connect(ctx, c.proxy.forwardTo(t, c.db.URL()))
			check(t, err)
			_, err = conn.Prepare(ctx, "last", "COMMIT", nil)
			check(t, err)
			memo, batch := fmt.Sprint(name, " ", m), &pgconn.Batch{}
			if name != "a sync" {
				batch.ExecParams("BEGIN", nil, nil, nil, nil)
			}
			batch.ExecParams("INSERT INTO probe VALUES ($1)", [][]byte{[]byte(memo)}, nil, nil, nil)

			bp, ended := c.proxy.setBreakpoint(memo, m, 0), make(chan error, 1)
			go func() { ended <- end(conn, batch) }()
			select {
			case pc := <-bp.hit:
				pc.cut()
				close(bp.resume)
				<-pc.ended
				err = <-ended
			case err = <-ended:
				t.Fatalf("%s: the breakpoint was passed, with the error %v", memo, err)
			}
			got := c.exec(t, "DELETE FROM probe")
			if err == nil || got != want {
				t.Errorf("%s: got %d rows and the error %v, want %d and a lost connection", memo, got, err, want)
			}
			conn.Close(context.Background())
		}
	}
}
