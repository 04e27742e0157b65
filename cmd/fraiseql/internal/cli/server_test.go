package cli

import (
	"context"
	"io"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

// A pipeListener uses no network, so that synctest's clock can advance.
type pipeListener chan net.Conn

func (p pipeListener) Addr() net.Addr { return &net.TCPAddr{} }
func (p pipeListener) Close() error   { close(p); return nil }

func (p pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	p <- server
	return client, nil
}

const longResponse = 8 << 20

// servePipes starts a server. It returns the listener, and channels that receive a value for each answered request and each
// closed connection.
func servePipes(t *testing.T) (_ pipeListener, answered, closed chan struct{}) {
	listener, answered, closed := make(pipeListener), make(chan struct{}, 9), make(chan struct{}, 9)
	server := newServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		switch r.URL.Path {
		case "/long":
			_, _ = w.Write(make([]byte, longResponse))
		case "/own":
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(time.Second))
			_, _ = w.Write(make([]byte, longResponse))
		case "/hijack":
			conn, _, _ := http.NewResponseController(w).Hijack()
			time.AfterFunc(time.Hour, func() {
				_, _ = io.WriteString(conn, "late")
				conn.Close()
			})
		case "/quiet":
			_, _ = w.Write([]byte("a"))
			w.(http.Flusher).Flush()
			time.Sleep(time.Hour)
			_, _ = w.Write([]byte("b"))
		}
		answered <- struct{}{}
	}))
	server.Protocols = (&app{watching: true}).protocols(nil)
	server.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateClosed {
			closed <- struct{}{}
		}
	}
	go server.Serve(listener) //nolint:errcheck // it ends with Close
	t.Cleanup(func() { server.Close() })
	return listener, answered, closed
}

func TestASlowClientIsDropped(t *testing.T) {
	for name, c := range map[string]struct {
		first, eachSecond string
		reads             bool
		within            time.Duration
	}{
		"silence":              {"", "", true, headerTimeout},
		"slow headers":         {"GET / HTTP/1.1\r\n", "A: b\r\n", true, headerTimeout},
		"a slow body":          {"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 99999\r\n\r\n", " ", true, requestTimeout},
		"idleness":             {"GET / HTTP/1.1\r\nHost: a\r\n\r\n", "", true, idleTimeout},
		"no reading":           {"GET /long HTTP/1.1\r\nHost: a\r\n\r\n", "", false, chunkTimeout},
		"a handler's own time": {"GET /own HTTP/1.1\r\nHost: a\r\n\r\n", "", false, time.Second},
		"no reading of head":   {"GET / HTTP/1.1\r\nHost: a\r\n\r\n", "", false, chunkTimeout},
	} {
		synctest.Test(t, func(t *testing.T) {
			listener, _, closed := servePipes(t)
			conn, _ := listener.dial(t.Context(), "", "")
			defer conn.Close()
			if c.reads {
				go io.Copy(io.Discard, conn) //nolint:errcheck // it ends with the connection
			}
			for text, start := c.first, time.Now(); len(closed) == 0; text = c.eachSecond {
				if time.Since(start) > c.within+5*time.Second {
					t.Fatalf("%s: still connected after %s", name, c.within)
				}
				if text != "" {
					_, _ = io.WriteString(conn, text)
				}
				time.Sleep(time.Second)
			}
		})
	}
}

func TestOnlyAResponseThatIsNotReadIsCutOff(t *testing.T) {
	for _, version := range []int{1, 2} {
		synctest.Test(t, func(t *testing.T) {
			listener, answered, _ := servePipes(t)
			transport := &http.Transport{DialContext: listener.dial, Protocols: &http.Protocols{}, HTTP2: &http.HTTP2Config{MaxReceiveBufferPerStream: chunkBytes}}
			transport.Protocols.SetHTTP1(version == 1)
			transport.Protocols.SetUnencryptedHTTP2(version == 2)
			defer transport.CloseIdleConnections()
			// read pauses before each chunk, and returns the number of bytes received.
			read := func(path string, pause time.Duration) (total int64) {
				res, err := (&http.Client{Transport: transport}).Get("http://gateway.test" + path)
				if err != nil || res.ProtoMajor != version {
					t.Fatalf("%v, %v", res, err)
				}
				defer res.Body.Close()
				for n := int64(0); err == nil; total += n {
					time.Sleep(pause)
					n, err = io.CopyN(io.Discard, res.Body, chunkBytes)
				}
				<-answered
				return total
			}
			steady, quiet, stalled := read("/long", chunkTimeout/4), read("/quiet", 0), read("/long", 2*chunkTimeout)
			if steady != longResponse || quiet != 2 || stalled > longResponse/2 {
				t.Errorf("HTTP/%d: a steady reader got %d bytes, that of a quiet stream %d, and a stalled one %d", version, steady, quiet, stalled)
			}
		})
	}
}

// The runtime's handler returns as soon as it has accepted a WebSocket.
func TestAHijackedConnectionOutlivesItsHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		listener, _, _ := servePipes(t)
		conn, _ := listener.dial(t.Context(), "", "")
		_, _ = io.WriteString(conn, "GET /hijack HTTP/1.1\r\nHost: a\r\n\r\n")
		if got, err := io.ReadAll(conn); string(got) != "late" {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
