package main

import (
	"bytes"
	"net"
	"sync/atomic"
	"time"
)

// A proxy stands between servers and PostgreSQL on loopback. It counts round trips, and can delay them.
type proxy struct {
	net.Listener
	target string
	delay  time.Duration // added to each round trip

	// trips counts the times that a client has begun to send after it was last answered. So statements that are sent
	// together are one round trip, however many packets they fill.
	trips atomic.Int64
}

func startProxy(target string, delay time.Duration) (*proxy, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &proxy{Listener: listener, target: target, delay: delay}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client)
		}
	}()
	return p, nil
}

func (p *proxy) serve(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return // the client reports the closed connection
	}
	var waiting atomic.Bool // for an answer
	go func() {
		defer client.Close()
		readAll(server, func(data []byte) {
			waiting.Store(false)
			_, _ = client.Write(data) // if it is closed, reading it fails too
		})
	}()

	// Packets wait in a queue, so that their delays overlap as they do on a network.
	type packet struct {
		data []byte
		due  time.Time
	}
	queue := make(chan packet, 1024)
	defer close(queue)
	go func() {
		defer server.Close()
		for next := range queue {
			time.Sleep(time.Until(next.due))
			_, _ = server.Write(next.data) // as above
		}
	}()
	readAll(client, func(data []byte) {
		if !waiting.Swap(true) {
			p.trips.Add(1)
		}
		queue <- packet{bytes.Clone(data), time.Now().Add(p.delay)}
	})
}

func readAll(conn net.Conn, use func([]byte)) {
	buf := make([]byte, 64<<10)
	for {
		n, err := conn.Read(buf)
		if err != nil {
			return
		}
		use(buf[:n])
	}
}
