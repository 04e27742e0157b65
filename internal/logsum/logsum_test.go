package logsum_test

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/logsum"
)

func TestRepeatsAreSummedUpWithoutHidingOtherLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := slog.New(logsum.New(slog.NewTextHandler(&out, &slog.HandlerOptions{Level: slog.LevelDebug})))
		for i := range 1000 {
			log.Warn("failed", "error", "busy", "request_id", i)
			log.With("event", i).Error("varied")
			log.Debug("request")
		}
		log.Warn("failed", "error", "rare")
		time.Sleep(11 * time.Second)
		synctest.Wait()
		log.Warn("failed", "error", "busy", "request_id", "later")

		for text, want := range map[string]int{
			"error=busy": 10 + 1 + 1, "request_id=999 repeated=990": 1, "error=rare": 1,
			"msg=varied": 100 + 1, "event=999 repeated=900": 1, "msg=request": 1000,
		} {
			if got := strings.Count(out.String(), text); got != want {
				t.Errorf("%d lines have %q, want %d", got, text, want)
			}
		}
	})
}
