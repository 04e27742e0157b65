//go:build !race && !386 && !s390x

package socket

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"unsafe"
)

// Direct returns a TCP connection whose reads and writes do not tell Go's scheduler that they are system calls, and any
// other as it is.
//
// They never block, as the socket is non-blocking and waiting is left to the poller. But one that wakes a local peer often
// takes over 20 µs, after which the scheduler moves its goroutines to another thread, and keeps checking at that pace.
func Direct(c net.Conn) net.Conn {
	tcp, ok := c.(*net.TCPConn)
	if !ok {
		return c
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return c
	}
	d := &direct{TCPConn: tcp}
	// read and write would go through the kernel's file layer first.
	d.reader.init("read", syscall.SYS_RECVFROM, raw.Read)
	d.writer.init("write", syscall.SYS_SENDTO, raw.Write)
	return d
}

type direct struct {
	*net.TCPConn
	reader, writer half
}

func (d *direct) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	n, err := d.reader.transfer(d, p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, err
}

func (d *direct) Write(p []byte) (int, error) { return d.writer.transfer(d, p) }

// A half is one direction. It holds the state of a call, so that this allocates no closure.
type half struct {
	op    string
	trap  uintptr
	await func(func(fd uintptr) bool) error
	try   func(fd uintptr) bool

	mu    sync.Mutex
	rest  []byte
	errno syscall.Errno
}

func (h *half) init(op string, trap uintptr, await func(func(uintptr) bool) error) {
	h.op, h.trap, h.await, h.try = op, trap, await, h.attempt
}

// attempt returns false to be called again when the socket is ready.
func (h *half) attempt(fd uintptr) bool {
	for len(h.rest) > 0 {
		n, _, errno := syscall.RawSyscall6(h.trap, fd, uintptr(unsafe.Pointer(&h.rest[0])), uintptr(len(h.rest)), 0, 0, 0)
		switch errno {
		case syscall.EINTR:
		case syscall.EAGAIN:
			return false
		case 0:
			h.rest = h.rest[n:]
			if h.trap == syscall.SYS_RECVFROM {
				return true
			}
		default:
			h.errno = errno
			return true
		}
	}
	return true
}

// transfer fails with the errors of package net.
func (h *half) transfer(c net.Conn, p []byte) (int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.rest, h.errno = p, 0
	err := h.await(h.try)
	n := len(p) - len(h.rest)
	h.rest = nil
	if h.errno != 0 {
		err = &net.OpError{Net: "tcp", Source: c.LocalAddr(), Addr: c.RemoteAddr(), Err: os.NewSyscallError(h.op, h.errno)}
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok {
		failed.Op = h.op
	}
	return n, err
}
