package pgtest

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// A Link is a proxy on loopback whose connections can go silent.
type Link struct {
	URL string // of the database, through the link

	listener net.Listener
	silences atomic.Int32
	mu       sync.Mutex
	conns    []net.Conn
}

// NewLink starts a link to the database at a URL. The test must call [Link.Close] before it closes the pools that use it, which
// would wait for their silent connections.
func NewLink(t testing.TB, direct string) *Link {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	u := parse(t, direct)
	target := u.Host
	u.Host = listener.Addr().String()
	l := &Link{URL: u.String(), listener: listener}
	t.Cleanup(func() {
		listener.Close()
		l.Close()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			l.connect(client, target)
		}
	}()
	return l
}

func (l *Link) connect(client net.Conn, target string) {
	server, err := net.Dial("tcp", target)
	if err != nil {
		client.Close()
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conns = append(l.conns, client, server)
	silences := l.silences.Load()
	works := func() bool { return l.silences.Load() == silences }
	forward := func(to, from net.Conn) {
		_, _ = io.Copy(gate{to, works}, from) // however it ends, the connection is over
		if works() {
			to.Close()
		}
	}
	go forward(client, server)
	go forward(server, client)
}

// A gate is a writer that fails once its connection is silent. Nothing more is read from that connection.
type gate struct {
	to    io.Writer
	works func() bool
}

func (g gate) Write(p []byte) (int, error) {
	if !g.works() {
		return 0, io.ErrClosedPipe
	}
	return g.to.Write(p)
}

// Silence makes the open connections pass on nothing more, not even that one end has closed. New connections work.
func (l *Link) Silence() { l.silences.Add(1) }

// Cut is Silence, and also refuses new connections.
func (l *Link) Cut() {
	l.listener.Close()
	l.Silence()
}

// Close closes the open connections.
func (l *Link) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		conn.Close()
	}
}
