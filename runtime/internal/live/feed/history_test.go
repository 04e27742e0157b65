package feed

import "testing"

func TestAHistoryErrsOnlyAboutTicksThatItHasForgotten(t *testing.T) {
	var h history
	const perTick, ticks = historySize / 4, 20
	for tick := range Tick(ticks) {
		keys := make([]Key, perTick)
		for i := range keys {
			keys[i] = Key(int(tick)*perTick + i)
		}
		h.add(keys, tick+1)
	}
	for tick := range Tick(ticks) {
		key := Key(int(tick) * perTick)
		if !h.mayHaveFired(key, tick) {
			t.Errorf("the key of tick %d is lost", tick+1)
		}
		if tick >= ticks-4 && h.mayHaveFired(key, tick+1) {
			t.Errorf("the key of tick %d seems to have fired again", tick+1)
		}
	}
	if size := len(h.recent) + len(h.older); size > 2*historySize {
		t.Errorf("the history has %d keys", size)
	}
}
