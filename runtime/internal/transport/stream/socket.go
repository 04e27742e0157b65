package stream

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const protocol = "graphql-transport-ws"

// Socket holds the limits and callbacks for one WebSocket connection.
type Socket struct {
	MaxBytes, MaxOperations int
	// Share is the caller for whom the connection was reserved. The reservation moves to the one that Authenticate returns.
	Share capacity.Caller
	// Memory is charged for each message while it arrives.
	Memory *capacity.Budget
	// Overloaded is called when the connection is closed for lack of something.
	Overloaded func(request.Shortage)
	// Authenticate authenticates the client. It is called once, with the Authorization values from connection_init, if any.
	// The connection is closed when the caller's token expires.
	Authenticate func(authorization []string) (*request.Caller, *request.Refusal)
	// Run runs one operation. It is called only after Authenticate has succeeded, and may be called concurrently. Its context
	// is canceled when the client completes the operation or disconnects.
	Run func(context.Context, request.Operation) Result
	// Refuse is called in place of Run for an operation that is malformed or over the socket's limits. It returns the errors to send.
	Refuse func(*request.Refusal) []*request.Error
}

// Result is the result of [Socket.Run]. Exactly one of its first three fields is set.
type Result struct {
	Errors       []*request.Error // why the operation did not run
	Response     []byte
	Subscription request.Subscription
	Sent         func() // is called once the result is no longer needed; it may be nil
}

// A closeError is the status code and reason with which a connection is closed.
type closeError struct {
	code   websocket.StatusCode
	reason string
}

func (e *closeError) Error() string { return e.reason }

// The close codes of graphql-transport-ws. The graphql-ws client reconnects after closeForbidden and closeInitTimeout,
// and gives up after the others.
const (
	closeBadMessage    = 4400
	closeUnauthorized  = 4401
	closeForbidden     = 4403
	closeWrongProtocol = 4406
	closeInitTimeout   = 4408
	closeDuplicateID   = 4409
	closeDuplicateInit = 4429
	closeInternalError = 4500
)

var (
	errRestart      = &closeError{websocket.StatusServiceRestart, "the server is shutting down or reloading"}
	errDisconnected = &closeError{} // the client is gone, so no close frame is sent
)

// A socket is the state of one WebSocket connection.
type socket struct {
	Socket
	server     *Server
	conn       *websocket.Conn
	open       context.Context // is canceled, with a *closeError as the cause, to start closing the connection
	end        context.CancelCauseFunc
	authTimer  *time.Timer // closes the connection if connection_init is late, or when the token expires
	writeMu    sync.Mutex
	writeTimer *time.Timer // drops the connection if a write takes too long

	mu         sync.Mutex
	pingTimer  *time.Timer
	operations map[string]*operation // by id; nil until the client has been authenticated
	bytes      int                   // the total size of the messages that started those operations
	running    sync.WaitGroup
}

// ServeSocket upgrades the connection and starts to serve it. The caller must have called [CheckOrigin]. The returned
// error is for the log.
//
// ServeSocket does not wait for the connection to close. Once the HTTP handler has returned, the request, the response and their
// buffers can be freed, and they take more memory than all that an idle socket needs.
func (s *Server) ServeSocket(w http.ResponseWriter, r *http.Request, serve Socket) error {
	conn, err := accept(w, r)
	if err != nil {
		s.release(serve.Share)
		return err
	}
	conn.SetReadLimit(int64(serve.MaxBytes))

	// A deadline that a middleware has set is meant for a single request, not for a long-lived connection.
	ctx, cancelOperations := context.WithCancel(context.WithoutCancel(r.Context()))
	k := &socket{Socket: serve, server: s, conn: conn}
	k.open, k.end = context.WithCancelCause(context.Background())
	stop := context.AfterFunc(s.closed, func() { k.end(errRestart) })
	// Use timers rather than goroutines, because there can be many thousands of sockets and most are idle.
	k.authTimer = time.AfterFunc(s.clientTimeout, func() { k.end(&closeError{closeInitTimeout, "connection_init did not come in time"}) })
	k.writeTimer = time.AfterFunc(s.clientTimeout, k.drop)
	k.writeTimer.Stop()
	k.pingLater()
	closed := make(chan struct{})
	context.AfterFunc(k.open, func() {
		defer close(closed)
		k.close()
	})
	if conn.Subprotocol() != protocol {
		// Return this for the log too, because some clients do not show the reason.
		err = &closeError{closeWrongProtocol, "the subprotocol must be " + protocol + ", which the graphql-ws client uses"}
		k.end(err)
	}
	go func() {
		defer func() { s.release(k.Share) }()
		k.read(ctx)
		k.end(errDisconnected)
		cancelOperations()
		<-closed
		k.authTimer.Stop()
		stop()
	}()
	return err
}

// close waits for the running operations and then closes the connection. A running mutation gets to send its response
// first, because otherwise its client would send it again.
func (k *socket) close() {
	k.mu.Lock() // no operation starts after this
	k.pingTimer.Stop()
	k.mu.Unlock()
	k.running.Wait()
	cause, _ := errors.AsType[*closeError](context.Cause(k.open))
	if cause != errDisconnected {
		const maxReasonBytes = 123 // what fits in a close frame
		reason := cause.reason[:min(len(cause.reason), maxReasonBytes)]
		_ = k.conn.Close(cause.code, strings.ToValidUTF8(reason, ""))
	}
	_ = k.conn.CloseNow()
}

// drop closes the connection without a close frame.
func (k *socket) drop() {
	k.end(errDisconnected)
	_ = k.conn.CloseNow()
}

// Decline accepts a WebSocket and closes it at once with the reason. Browsers show a close reason, but not the HTTP
// status of a failed handshake.
func Decline(w http.ResponseWriter, r *http.Request, reason string) {
	if conn, err := accept(w, r); err == nil {
		_ = conn.Close(closeBadMessage, reason)
	}
}

func (k *socket) pingLater() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.pingTimer == nil || k.open.Err() == nil {
		k.pingTimer = time.AfterFunc(k.server.keepAlive, k.ping)
	}
}

func (k *socket) ping() {
	defer k.pingLater()
	if !k.writeMu.TryLock() {
		return // a message is being written, and has its own timeout
	}
	k.writeMu.Unlock()
	ctx, cancel := context.WithTimeout(k.open, 2*k.server.keepAlive)
	defer cancel()
	err := k.conn.Ping(ctx)
	if err != nil && k.open.Err() == nil {
		k.drop()
	}
}

// read handles the client's messages until the connection closes.
func (k *socket) read(ctx context.Context) {
	for {
		_, message, err := k.conn.Reader(context.Background())
		if err != nil || k.receive(ctx, message) != nil {
			return
		}
	}
}

// receive reads one message to its end, and handles it unless the connection is closing. An error means that the connection is lost.
func (k *socket) receive(ctx context.Context, message io.Reader) error {
	var memory capacity.Account
	memory.Open(k.Memory, k.Share)
	defer memory.Close()
	text, err := io.ReadAll(memory.Reader(io.NopCloser(message), nil))
	if errors.Is(err, capacity.ErrMemory) {
		k.end(k.overloaded(request.NoMemory))
		_, err = io.Copy(io.Discard, message)
	}
	if err != nil || k.open.Err() != nil {
		return err
	}
	cause := k.handle(ctx, text)
	if cause != nil {
		k.end(cause)
	}
	return nil
}

// overloaded reports a shortage, and returns the reason with which to close the connection.
func (k *socket) overloaded(lacks request.Shortage) *closeError {
	k.Overloaded(lacks)
	return &closeError{websocket.StatusTryAgainLater, request.Overloaded(lacks).Err.Message}
}

// handle acts on one message. It returns a non-nil result if the connection must be closed.
func (k *socket) handle(ctx context.Context, text []byte) *closeError {
	m, err := parse(text)
	switch {
	case err != nil:
		return &closeError{closeBadMessage, err.Error()}
	case m.kind == "connection_init":
		return k.authenticate(m)
	case m.kind == "ping":
		k.send(encodeMessage("pong", "", []byte(m.payload.Raw)))
	case m.kind == "subscribe":
		return k.start(ctx, m)
	case m.kind == "complete":
		k.mu.Lock()
		op := k.operations[m.id]
		k.mu.Unlock()
		if op != nil {
			op.cancel()
			<-op.done // so that the next message can reuse its id and its share of the limits
		}
	}
	return nil
}

// authenticate handles connection_init.
func (k *socket) authenticate(m message) *closeError {
	if k.operations != nil {
		return &closeError{closeDuplicateInit, "connection_init was sent twice"}
	}
	k.authTimer.Stop()
	caller, refusal := k.Authenticate(authorization(m.payload))
	switch {
	case refusal == nil:
	case refusal.RetryAfter > 0:
		return &closeError{websocket.StatusTryAgainLater, refusal.Err.Message}
	case refusal.Status >= http.StatusInternalServerError:
		return &closeError{closeInternalError, refusal.Err.Message}
	default:
		return &closeError{closeForbidden, refusal.Err.Message}
	}
	if !k.server.transfer(k.Share, caller.Share) {
		return k.overloaded(request.CallerStreams)
	}
	k.Share = caller.Share
	if !caller.Expires.IsZero() {
		k.authTimer = time.AfterFunc(time.Until(caller.Expires), func() { k.end(&closeError{closeForbidden, "the token has expired"}) })
	}
	k.operations = map[string]*operation{}
	k.send(encodeMessage("connection_ack", "", nil))
	return nil
}

func (k *socket) send(text []byte) {
	k.writeMu.Lock()
	defer k.writeMu.Unlock()
	k.write(text)
}

func (k *socket) write(text []byte) {
	k.writeTimer.Reset(k.server.writeTimeout(text))
	defer k.writeTimer.Stop()
	if err := k.conn.Write(context.Background(), websocket.MessageText, text); err != nil {
		k.drop()
	}
}
