package stream

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const protocol = "graphql-transport-ws"

// Socket is what serves one connection.
type Socket struct {
	MaxBytes, MaxOperations int
	// Admit is called once, with the values of Authorization that the client gave, if any. expires may be zero.
	Admit func(authorization []string) (expires time.Time, _ *request.Refusal)
	// Run is called only after that, and concurrently. Its context ends when the client no longer wants the answer.
	Run func(context.Context, request.Operation) Answer
}

// Answer has one of its fields.
type Answer struct {
	Errors       []*request.Error // it did not run
	Response     []byte
	Subscription request.Subscription
}

// An ending is why a connection is closed.
type ending struct {
	code   websocket.StatusCode
	reason string
}

func (e *ending) Error() string { return e.reason }

// The protocol's own codes. The client graphql-ws connects again after forbidden and tooSlow, and gives up after the others.
const (
	badMessage    = 4400
	notAdmitted   = 4401
	forbidden     = 4403
	wrongProtocol = 4406
	tooSlow       = 4408
	idTaken       = 4409
	admittedTwice = 4429
	internal      = 4500
)

var (
	errRestart = &ending{websocket.StatusServiceRestart, "the server is shutting down or reloading"}
	errGone    = &ending{} // there is no one to tell
)

type socket struct {
	Socket
	seats   *Seats
	conn    *websocket.Conn
	open    context.Context // its cause is an ending
	end     context.CancelCauseFunc
	clock   *time.Timer // until connection_init must have come, and then until the caller expires
	writing sync.Mutex
	stuck   *time.Timer // runs during a write

	mu         sync.Mutex
	pings      *time.Timer
	operations map[string]*operation // nil until it is admitted
	held       int                   // the bytes of those
	running    sync.WaitGroup
}

// ServeSocket upgrades the connection, whose origin has been checked, and returns when it has closed. The error is one for
// the operator.
func (s *Seats) ServeSocket(w http.ResponseWriter, r *http.Request, serve Socket) error {
	defer s.leave()
	conn, err := accept(w, r)
	if err != nil {
		return err
	}
	defer conn.CloseNow() //nolint:errcheck // it may be closed already
	conn.SetReadLimit(int64(serve.MaxBytes))

	// A middleware's deadline is meant for a request.
	ctx, gone := context.WithCancel(context.WithoutCancel(r.Context()))
	k := &socket{Socket: serve, seats: s, conn: conn}
	k.open, k.end = context.WithCancelCause(context.Background())
	defer context.AfterFunc(s.closed, func() { k.end(errRestart) })()
	// Timers and not goroutines, since most sockets are idle, and there can be many thousands.
	k.clock = time.AfterFunc(s.patience, func() { k.end(&ending{tooSlow, "connection_init did not come in time"}) })
	k.stuck = time.AfterFunc(s.patience, k.drop)
	k.stuck.Stop()
	k.pingLater()
	closed := make(chan struct{})
	context.AfterFunc(k.open, func() {
		defer close(closed)
		k.close()
	})
	if conn.Subprotocol() != protocol {
		k.end(&ending{wrongProtocol, "the subprotocol must be " + protocol + ", as the package graphql-ws has it"})
	}
	k.read(ctx)
	k.end(errGone)
	gone()
	<-closed
	k.clock.Stop()
	if conn.Subprotocol() != protocol {
		return context.Cause(k.open) // some clients show no reason
	}
	return nil
}

// close answers any mutation first, since its client would otherwise send it again.
func (k *socket) close() {
	k.mu.Lock() // no operation starts after this
	k.pings.Stop()
	k.mu.Unlock()
	k.running.Wait()
	if why, _ := errors.AsType[*ending](context.Cause(k.open)); why != errGone {
		_ = k.conn.Close(why.code, strings.ToValidUTF8(why.reason[:min(len(why.reason), 123)], ""))
	}
	_ = k.conn.CloseNow()
}

func (k *socket) drop() {
	k.end(errGone)
	_ = k.conn.CloseNow()
}

// Decline opens a WebSocket only to close it, since a browser shows the reason for that, and not a status.
func Decline(w http.ResponseWriter, r *http.Request, reason string) {
	if conn, err := accept(w, r); err == nil {
		_ = conn.Close(badMessage, reason)
	}
}

func accept(w http.ResponseWriter, r *http.Request) (*websocket.Conn, error) {
	return websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{protocol}, InsecureSkipVerify: true}) // see CheckOrigin
}

func (k *socket) pingLater() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.pings == nil || k.open.Err() == nil {
		k.pings = time.AfterFunc(k.seats.keepAlive, k.ping)
	}
}

func (k *socket) ping() {
	defer k.pingLater()
	if !k.writing.TryLock() {
		return // a message is on its way, and has a deadline of its own
	}
	k.writing.Unlock()
	patient, cancel := context.WithTimeout(k.open, 2*k.seats.keepAlive)
	defer cancel()
	if k.conn.Ping(patient) != nil && k.open.Err() == nil {
		k.drop()
	}
}

// read returns when the connection has closed.
func (k *socket) read(ctx context.Context) {
	for {
		_, text, err := k.conn.Read(context.Background())
		if err != nil {
			return
		}
		if k.open.Err() == nil {
			if why := k.take(ctx, text); why != nil {
				k.end(why)
			}
		}
	}
}

func (k *socket) take(ctx context.Context, text []byte) *ending {
	m, err := parse(text)
	switch {
	case err != nil:
		return &ending{badMessage, err.Error()}
	case m.kind == "connection_init":
		return k.admit(m)
	case m.kind == "ping":
		k.send(frame("pong", "", []byte(m.payload.Raw)))
	case m.kind == "subscribe":
		return k.start(ctx, m)
	case m.kind == "complete":
		k.mu.Lock()
		op := k.operations[m.id]
		k.mu.Unlock()
		if op != nil {
			op.cancel()
			<-op.done // so that its id and its place are free for the next message
		}
	}
	return nil
}

func (k *socket) admit(m message) *ending {
	if k.operations != nil {
		return &ending{admittedTwice, "connection_init was sent twice"}
	}
	k.clock.Stop()
	expires, refusal := k.Admit(authorization(m.payload))
	switch {
	case refusal == nil:
	case refusal.RetryAfter > 0:
		return &ending{websocket.StatusTryAgainLater, refusal.Err.Message}
	case refusal.Status >= http.StatusInternalServerError:
		return &ending{internal, refusal.Err.Message}
	default:
		return &ending{forbidden, refusal.Err.Message}
	}
	if !expires.IsZero() {
		k.clock = time.AfterFunc(time.Until(expires), func() { k.end(&ending{forbidden, "the token has expired"}) })
	}
	k.operations = map[string]*operation{}
	k.send(frame("connection_ack", "", nil))
	return nil
}

func (k *socket) send(text []byte) {
	k.writing.Lock()
	defer k.writing.Unlock()
	k.write(text)
}

func (k *socket) write(text []byte) {
	k.stuck.Reset(k.seats.timeFor(text))
	defer k.stuck.Stop()
	if k.conn.Write(context.Background(), websocket.MessageText, text) != nil {
		k.drop()
	}
}
