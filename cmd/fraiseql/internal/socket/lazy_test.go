package socket

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"testing/iotest"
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

func lazyPair(t *testing.T) (net.Conn, *lazyConn) {
	client, server, err := pair()
	if err != nil {
		t.Fatal(err)
	}
	c := newLazyConn(Direct(server).(halfCloser))
	t.Cleanup(func() { _, _ = client.Close(), c.Close() })
	return client, c
}

func TestWhatTheWatchHasReadIsNotLost(t *testing.T) {
	for _, pause := range []time.Duration{0, watchAfter, 3 * watchAfter} {
		client, c := lazyPair(t)
		if n, err := c.Read(make([]byte, 1)); n != 0 || err != nil {
			t.Fatalf("the read was not spared: %d bytes, and %v", n, err)
		}
		_, _ = client.Write([]byte("xyz"))
		client.Close()
		time.Sleep(pause)
		if got, err := io.ReadAll(iotest.OneByteReader(c)); string(got) != "xyz" || err != nil {
			t.Errorf("after %v: got %q, and %v", pause, got, err)
		}
	}
}

func TestADeadlineEndsAReadThatWaitsBehindTheWatch(t *testing.T) {
	_, c := lazyPair(t)
	c.left = func() {
		if t.Context().Err() == nil {
			t.Error("the client was taken to have left")
		}
	}
	_, _ = c.Read(make([]byte, 1))
	time.Sleep(3 * watchAfter)
	_ = c.SetReadDeadline(time.Now().Add(time.Millisecond))
	if _, err := c.Read(make([]byte, 10)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestATransferOutlastsADeadlineThatWasPutOff(t *testing.T) {
	client, c := lazyPair(t)
	_ = c.SetDeadline(time.Now().Add(time.Millisecond))
	if _, err := c.Read(make([]byte, 2)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("got %v", err)
	}
	_ = c.SetDeadline(time.Now().Add(20 * time.Millisecond))
	sent := bytes.Repeat([]byte("0123456"), 2<<20) // more than the kernel takes
	time.AfterFunc(40*time.Millisecond, func() { _, _ = io.Copy(client, client) })
	_ = c.writes.tighten()
	_ = c.SetDeadline(time.Now().Add(time.Minute))
	go func() { _, _ = c.Write(sent) }()
	got := make([]byte, len(sent))
	if _, err := io.ReadFull(c, got); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("the echo differs: %v", err)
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
