package stream

import (
	"bufio"
	"net"
	"net/http"

	"github.com/coder/websocket"
)

// A socket keeps its two buffers for life, and those of net/http have 4 KiB each. Clients send little, and a longer message only
// takes one more system call.
const readBufferBytes, writeBufferBytes = 256, 2048

func accept(w http.ResponseWriter, r *http.Request) (*websocket.Conn, error) {
	options := &websocket.AcceptOptions{Subprotocols: []string{protocol}, InsecureSkipVerify: true} // see CheckOrigin
	return websocket.Accept(withSmallBuffers(w), r, options)
}

// withSmallBuffers wraps a ResponseWriter that can be hijacked. It leaves any other for websocket.Accept to report.
func withSmallBuffers(w http.ResponseWriter) http.ResponseWriter {
	for inner := w; ; {
		switch each := inner.(type) {
		case http.Hijacker:
			return smallBuffers{w, each}
		case interface{ Unwrap() http.ResponseWriter }:
			inner = each.Unwrap()
		default:
			return w
		}
	}
}

type smallBuffers struct {
	http.ResponseWriter
	hijacker http.Hijacker
}

func (w smallBuffers) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if gin, ok := w.ResponseWriter.(interface{ WriteHeaderNow() }); ok { // websocket.Accept does this for a writer that it can see
		gin.WriteHeaderNow()
	}
	conn, buffers, err := w.hijacker.Hijack()
	if err != nil {
		return nil, nil, err
	}
	if buffers.Reader.Buffered() == 0 { // or else the client has not waited for the response
		buffers.Reader = bufio.NewReaderSize(conn, readBufferBytes)
	}
	return conn, bufio.NewReadWriter(buffers.Reader, bufio.NewWriterSize(conn, writeBufferBytes)), nil
}
