package render

import (
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// checkEvery is how much a response may grow between two charges to its account.
const checkEvery = 2 << 10

// Reserve reports whether there is memory for n more bytes of output. A response counts twice: first for its buffer as that grows,
// and then for the copy that its transport may make.
func (w *Writer) Reserve(n int) bool { return w.Memory.Need(2 * (len(w.Buf) + n)) }

// Receive reports whether there is memory to write a row that the database has sent. If not, [Writer.Within] fails.
func (w *Writer) Receive(row [][]byte) bool {
	size := 0
	for _, column := range row {
		size += len(column)
	}
	// The row is in the connection's buffer, converted to JSON, in a string, and then in the response.
	if size > checkEvery && !w.overLimit && !w.Memory.Need(2*len(w.Buf)+4*size) {
		w.overLimit, w.noMemory = true, true
	}
	return !w.noMemory
}

// exceeds is called when the response has grown past nextCheck. It reports whether it must be given up.
func (w *Writer) exceeds() bool {
	if len(w.Buf) > w.limit {
		return true
	}
	w.nextCheck = min(w.limit, len(w.Buf)+checkEvery)
	w.noMemory = !w.Reserve(0)
	return w.noMemory
}

// outOfMemory returns the error for a response that was given up for lack of memory. Its code is not OVERLOADED, which would tell the
// client of a mutation that has committed to send it again.
func outOfMemory() *request.Error {
	err := request.Errorf(request.CodeLimitExceeded, "the server has no memory to spare for the whole response at the moment")
	err.Cause = capacity.ErrMemory
	return err
}
