package audit

import (
	"hash/maphash"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// period is the time for which a limiter's budgets last.
const period = time.Minute

// A limiter decides which attempts without effect get a record, and counts the others.
//
// Anonymous callers have half of each period's budget, and known callers the other half, so neither kind can crowd out the other.
// A caller gets a record only while ten times the number that they have had is less than what is left. One caller therefore takes
// at most an eleventh, each further one takes less, and a first attempt is recorded as long as anything is left.
//
// A caller is remembered only after getting a record, so the budget also limits the memory, and the records of dropped attempts.
type limiter struct {
	budget int // of each kind of caller
	seed   maphash.Seed
	ends   time.Time

	anonymous, known int // what is left
	callers          map[uint64]*usage
	others           usage // of the callers who have had no record
}

// usage is what one caller has attempted in a period.
type usage struct {
	recorded, dropped int
	actor             actor // set once an attempt has been dropped
}

func newLimiter(perMinute int, now time.Time) limiter {
	l := limiter{budget: perMinute / 2, seed: maphash.MakeSeed()}
	l.restart(now)
	return l
}

// restart starts a new period. The counts of dropped attempts must have been taken.
func (l *limiter) restart(now time.Time) {
	l.ends, l.anonymous, l.known, l.callers = now.Add(period), l.budget, l.budget, map[uint64]*usage{}
}

// admit reports whether an attempt gets a record, and otherwise counts it. hasRoom is false if none can be queued. who returns the
// request's actor.
func (l *limiter) admit(req *request.Request, hasRoom bool, who func() actor) bool {
	key, left := maphash.String(l.seed, req.Caller.ID), &l.known
	if req.Caller.ID == "" {
		key, left = maphash.Comparable(l.seed, req.Address), &l.anonymous
	}
	u := l.callers[key]
	switch {
	case u == nil && hasRoom && *left > 0:
		u = &usage{}
		l.callers[key] = u
	case u == nil:
		l.others.dropped++
		return false
	case !hasRoom || 10*u.recorded >= *left:
		if u.dropped == 0 {
			u.actor = who()
		}
		u.dropped++
		return false
	}
	u.recorded++
	*left--
	return true
}

// takeDropped returns a record for each caller with dropped attempts, and forgets those. If there is no room for records, it adds
// them all to one count, which it keeps.
func (l *limiter) takeDropped(now time.Time, hasRoom bool) (records []*record) {
	take := func(u *usage) {
		if u.dropped > 0 {
			records = append(records, &record{ID: newID(), At: now, actor: u.actor, Result: Result{Outcome: dropped}, Attempts: u.dropped})
		}
		u.dropped, u.actor = 0, actor{}
	}
	for _, u := range l.callers {
		if hasRoom {
			take(u)
		}
		l.others.dropped += u.dropped
		u.dropped = 0
	}
	if hasRoom {
		take(&l.others)
	}
	return records
}
