package capacity

import "sync"

// A Quota counts things that callers keep open, in all and for each caller. It is safe for concurrent use.
type Quota struct {
	limit, share int

	mu    sync.Mutex
	total int
	held  tally
}

// NewQuota returns a quota of limit things. One caller may have share of them, but never more than three quarters, rounded up.
// A share of 0 means that much.
func NewQuota(limit, share int) *Quota {
	most := limit - limit/4
	if share == 0 || share > most {
		share = most
	}
	return &Quota{limit: limit, share: share, held: tally{}}
}

// Take counts one thing for a caller, unless that would pass a limit. It reports whether it did, and if not, whether the
// limit was the caller's own.
func (q *Quota) Take(c Caller) (ok, overShare bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.total >= q.limit || q.held[c] >= q.share {
		return false, q.total < q.limit
	}
	q.total++
	q.held.add(c, 1)
	return true, false
}

// Return undoes one Take.
func (q *Quota) Return(c Caller) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.total--
	q.held.add(c, -1)
}
