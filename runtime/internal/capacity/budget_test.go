package capacity

import (
	"math/rand/v2"
	"testing"
)

const mib = 1 << 20

// fill opens accounts of a size for a caller until one is refused, and returns how many were not.
func fill(b *Budget, c Caller, size int) (n int) {
	for ; ; n++ {
		var a Account
		a.Open(b, c)
		if !a.Resize(size) {
			return n
		}
	}
}

func TestABudgetKeepsRoomForSmallAccountsAndForOtherCallers(t *testing.T) {
	b := NewBudget(400 * mib)
	if first, second := fill(b, ada, mib), fill(b, bob, mib); first != 240 || second != 48 {
		t.Errorf("two callers got %d and %d MiB", first, second)
	}
	for c := range Caller(100) {
		fill(b, c, mib)
	}
	if n := fill(b, ada, 1<<10); n != 100<<10 || b.Used() > 400*mib {
		t.Errorf("%d small accounts fit, with %d bytes in use", n, b.Used())
	}

	b = NewBudget(400 * mib)
	fill(b, ada, 32<<10)
	if n := fill(b, bob, 32<<10); n < 1000 {
		t.Errorf("one caller's small accounts left room for only %d of another's", n)
	}
}

func TestOnlyAnAccountThatIsAloneMayPassTheLimit(t *testing.T) {
	b := NewBudget(mib)
	if large, small := fill(b, ada, 10*mib), fill(b, ada, 1<<10); large != 1 || small != 256 {
		t.Errorf("%d large accounts fit, and then %d small ones", large, small)
	}
}

func TestClosedAccountsLeaveNothingBehind(t *testing.T) {
	b, random := NewBudget(mib), rand.New(rand.NewPCG(1, 2))
	accounts := make([]Account, 20)
	for i := range accounts {
		accounts[i].Open(b, ada)
	}
	for range 100_000 {
		a, n := &accounts[random.IntN(len(accounts))], random.IntN(1<<random.IntN(19))
		[]func(){
			func() { a.Charge(n) }, func() { a.Need(n) }, func() { a.Resize(n) }, func() { a.Settle(n) },
			func() { a.SetCaller(Caller(n % 3)) }, a.Close,
		}[random.IntN(6)]()
	}
	for i := range accounts {
		accounts[i].Close()
	}
	if b.small.Load() != 0 || b.rest != 0 || len(b.byCaller) > 0 {
		t.Errorf("left over: %+v", b)
	}
}

func BenchmarkASmallRequest(b *testing.B) {
	budget := NewBudget(256 * mib)
	var a Account
	for b.Loop() {
		a.Open(budget, ada)
		a.Charge(16 << 10)
		a.Need(2 << 10)
		a.Close()
	}
}
