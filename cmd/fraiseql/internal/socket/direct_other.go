//go:build !linux || race || 386 || s390x

package socket

import "net"

// Direct returns c. Only Linux has a stable way to make these system calls directly, though not on every processor, and the
// race detector cannot see into one.
func Direct(c net.Conn) net.Conn { return c }
