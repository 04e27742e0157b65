//go:build !linux || race

package socket

import "net"

// Direct returns c. Only Linux has a stable way to make a system call directly, and the race detector cannot see into one.
func Direct(c net.Conn) net.Conn { return c }
