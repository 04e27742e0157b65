package socket

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"

	"golang.org/x/net/nettest"
)

func TestLazyIsAConn(t *testing.T) {
	nettest.TestConn(t, func() (net.Conn, net.Conn, func(), error) {
		client, server, err := pair()
		if err != nil {
			return nil, nil, nil, err
		}
		return newLazyConn(client.(halfCloser)), newLazyConn(server.(halfCloser)), func() { _, _ = client.Close(), server.Close() }, nil
	})
}

func TestAReadOfOneByteEndsAsAnyOther(t *testing.T) {
	client, server, err := pair()
	if err != nil {
		t.Fatal(err)
	}
	c, one := newLazyConn(server.(halfCloser)), make([]byte, 1)
	defer c.Close()
	for _, after := range []time.Duration{0, dozeFor / 10, 2 * dozeFor} {
		for _, deadline := range []time.Time{time.Unix(1, 0), time.Now()} {
			_ = c.SetReadDeadline(time.Time{})
			time.AfterFunc(after, func() { _ = c.SetReadDeadline(deadline) })
			if _, err := c.Read(one); !errors.Is(err, os.ErrDeadlineExceeded) {
				t.Errorf("a deadline of %v, set after %v: got %v", deadline, after, err)
			}
		}
	}
	_ = c.SetDeadline(time.Time{})
	_, _ = client.Write([]byte("x"))
	client.Close()
	if n, err := c.Read(one); n != 1 || err != nil || one[0] != 'x' {
		t.Errorf("got %d bytes, and %v", n, err)
	}
	if _, err := c.Read(one); !errors.Is(err, io.EOF) {
		t.Errorf("after the client has left: got %v", err)
	}
}

func TestAServerStillLearnsOfClientsThatLeaveOrStall(t *testing.T) {
	left := make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/wait" {
			<-r.Context().Done()
			close(left)
		}
	}))
	server.Config.ReadHeaderTimeout, server.Config.IdleTimeout = 50*time.Millisecond, 50*time.Millisecond
	server.Listener = Corked(server.Config, server.Listener)
	server.Start()
	defer server.Close()
	send := func(text string) net.Conn {
		conn, err := net.Dial("tcp", server.Listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		_, _ = io.WriteString(conn, text)
		return conn
	}
	const request = "GET / HTTP/1.1\r\nHost: a\r\n\r\n"
	send("GET /wait HTTP/1.1\r\nHost: a\r\n\r\n").Close()
	<-left

	for _, rest := range []string{"", "GET / HTTP/1.1\r\n"} {
		conn := send(request + request + rest)
		defer conn.Close()
		answers := bufio.NewReader(conn)
		for range 2 {
			if res, err := http.ReadResponse(answers, nil); err != nil || res.Body.Close() != nil {
				t.Fatal(err)
			}
		}
		if _, err := io.ReadAll(answers); err != nil {
			t.Errorf("after %q the server did not hang up: %v", rest, err)
		}
	}
}
