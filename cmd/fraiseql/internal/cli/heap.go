package cli

import "runtime"

// holdBallast makes the garbage collector run less often, until release is called. The server's live heap is a few
// megabytes, so by default it collects every hundred or so requests. Unlike a higher GOGC, a ballast does not multiply
// a heap that has grown large. Call it early: fresh pages stay untouched, but reused ones are zeroed and become resident.
func holdBallast() (release func()) {
	ballast := make([]byte, 4<<20)
	return func() { runtime.KeepAlive(ballast) }
}
