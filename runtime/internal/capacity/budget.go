package capacity

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"
)

// ErrMemory means that a [Budget] has no room.
var ErrMemory = errors.New("the server has no memory to spare for this at the moment")

const (
	// spare is the least that an account takes beyond its need, so that it seldom has to come back for more.
	spare = 8 << 10
	// maxSmall is the most that an account may hold in the quarter of a budget that is kept for small ones.
	maxSmall = 64 << 10
)

// A Budget limits the memory that its accounts hold. It is safe for concurrent use.
//
// A quarter of it is kept for small accounts, which take no lock. Of the rest, one caller may hold at most four times what is
// then left free. An account that has the rest to itself is never refused, so a request that is within every other limit can be
// served at some time.
type Budget struct {
	smallLimit, restLimit int64
	small                 atomic.Int64

	mu       sync.Mutex
	rest     int64
	byCaller tally // of the rest
}

// NewBudget returns a budget of limit bytes.
func NewBudget(limit int) *Budget {
	return &Budget{smallLimit: int64(limit / 4), restLimit: int64(limit - limit/4), byCaller: tally{}}
}

// Used returns the bytes that accounts hold.
func (b *Budget) Used() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.small.Load() + b.rest
}

// An Account is the memory of one request, or of one thing that stays open. It is not safe for concurrent use. Charge and Need
// accept a nil *Account, which has room for everything.
type Account struct {
	budget  *Budget
	caller  Caller
	charged int
	held    int  // what the budget has granted
	inRest  bool // held is not in the budget's quarter for small accounts
}

// Open makes an empty account draw on a budget. It must be closed, and can then be opened again.
func (a *Account) Open(b *Budget, c Caller) { *a = Account{budget: b, caller: c} }

// Close gives everything back to the budget.
func (a *Account) Close() { a.Resize(0) }

// Caller returns whose share the account uses.
func (a *Account) Caller() Caller { return a.caller }

// SetCaller moves the account to another caller, as when a request has been authenticated.
func (a *Account) SetCaller(c Caller) {
	if a.inRest {
		b := a.budget
		b.mu.Lock()
		defer b.mu.Unlock()
		b.byCaller.add(a.caller, -a.held)
		b.byCaller.add(c, a.held)
	}
	a.caller = c
}

// Charge adds n bytes that stay in use until the account is closed. It reports whether there was room.
func (a *Account) Charge(n int) bool {
	ok := a.Need(n)
	if ok && a != nil {
		a.charged += n
	}
	return ok
}

// Need reports whether there is room for n bytes beyond those that were charged. The account keeps that room, and a later call
// reuses it. If the answer is no, the account gives the room up at once, so that of several requests that grow together, some
// can finish.
func (a *Account) Need(n int) bool { return a == nil || a.charged+n <= a.held || a.grow(a.charged+n) }

func (a *Account) grow(need int) bool {
	if a.resize(need+max(spare, need/16), false) {
		return true
	}
	a.resize(a.charged, true)
	return false
}

// Resize makes the account hold exactly n bytes, and reports whether there was room.
func (a *Account) Resize(n int) bool {
	ok := a.resize(n, n <= a.held)
	if ok {
		a.charged = n
	}
	return ok
}

// Settle makes the account hold exactly n bytes beyond those that were charged, even if there is no room. It is for a finished
// response, which can no longer be refused.
func (a *Account) Settle(n int) { a.resize(a.charged+n, true) }

func (a *Account) resize(held int, force bool) bool {
	if held == a.held {
		return true
	}
	b, more := a.budget, int64(held-a.held)
	if !a.inRest && held <= maxSmall {
		if b.small.Add(more) <= b.smallLimit || more < 0 {
			a.held = held
			return true
		}
		b.small.Add(-more)
	}

	b.mu.Lock()
	defer b.mu.Unlock()
	before := 0
	if a.inRest {
		before = a.held
	}
	free := b.restLimit - b.rest - int64(held-before)
	fits := int64(b.byCaller[a.caller]+held-before) <= 4*free
	if !fits && !force && b.rest > int64(before) {
		return false
	}
	b.small.Add(int64(before - a.held))
	b.rest += int64(held - before)
	b.byCaller.add(a.caller, held-before)
	a.held, a.inRest = held, held > 0
	return true
}

// Reader returns a reader that charges the account for a body as it arrives, so that a client cannot claim memory by merely
// announcing a large one. If there is no room, Read fails with [ErrMemory], or with what refuse returns unless that is nil.
func (a *Account) Reader(body io.ReadCloser, refuse func() error) io.ReadCloser {
	return &reader{body, a, refuse}
}

type reader struct {
	io.ReadCloser
	account *Account
	refuse  func() error
}

func (r *reader) Read(p []byte) (int, error) {
	const copies = 2 // a buffer that grows, and then a string
	n, err := r.ReadCloser.Read(p)
	switch {
	case r.account.Charge(copies * n):
		return n, err
	case r.refuse != nil:
		return 0, r.refuse()
	}
	return 0, ErrMemory
}
