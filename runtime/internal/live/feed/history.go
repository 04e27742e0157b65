package feed

// historySize is how many keys a history remembers at least. It remembers at most twice as many, in about 10 MB.
const historySize = 1 << 17

// A history records the tick at which each key last fired. It forgets the keys that have not fired for longest.
type history struct {
	recent, older map[Key]Tick
	olderEnd      Tick // the last tick in older
	forgotten     Tick // a key that is in neither map has not fired after this tick
}

// add records that some keys have fired at a tick, which must be later than every other.
func (h *history) add(keys []Key, now Tick) {
	if h.recent == nil || len(h.recent) >= historySize {
		h.forgotten, h.olderEnd = h.olderEnd, now-1
		h.older, h.recent = h.recent, map[Key]Tick{}
	}
	for _, key := range keys {
		h.recent[key] = now
	}
}

// mayHaveFired reports whether a key may have fired after a tick.
func (h *history) mayHaveFired(key Key, since Tick) bool {
	return h.forgotten > since || h.recent[key] > since || h.older[key] > since
}
