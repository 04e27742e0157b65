//go:build !linux

package socket

import "net"

// Direct returns c, since only Linux has a stable way to make a system call directly.
func Direct(c net.Conn) net.Conn { return c }
