package changes

import (
	"strconv"
	"testing"
)

func TestOneHintStandsForManyIDs(t *testing.T) {
	h := hints{known: map[subject]*invalidation{}}
	byID := h.of(query("post"))
	for id := range maxHintsByID {
		byID.ids = append(byID.ids, strconv.Itoa(id))
	}
	if got := h.appendTo(nil); len(got) != maxHintsByID {
		t.Errorf("%d ids have %d hints", maxHintsByID, len(got))
	}
	byID.ids = append(byID.ids, "-1")
	if got := h.appendTo(nil); len(got) != 1 || got[0].QueryName != "post" || got[0].Arguments != nil {
		t.Errorf("one more id gives the hints %+v", got)
	}
}
