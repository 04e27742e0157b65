package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestEachRecordingIsTheSameByHandAndIsChecked(t *testing.T) {
	t.Parallel()
	dir := t.TempDir() // shared, so that the command is built once
	for _, r := range []*recording{eventRecording, auditRecording} {
		t.Run(r.name, func(t *testing.T) {
			ctx, w4 := t.Context(), workloads[len(workloads)-1]
			servers, stop, err := r.start(ctx, dir, smallDatabase(t), 2)
			if err != nil {
				t.Fatal(err)
			}
			defer stop()
			if err := verify(ctx, servers, []workload{w4}); err != nil {
				t.Fatal(err)
			}
			// A call in SQL passes by the server, so only the function that was written by hand inserts a row.
			for i, want := range []string{"<nil>", "differs from the new posts in 1 rows"} {
				db := servers[i].db
				if err := db.exec(ctx, "SELECT fn_create_post('', '', md5('user:1')::uuid)"); err != nil {
					t.Fatal(err)
				}
				if _, err := db.undoWrites(ctx); !strings.Contains(fmt.Sprint(err), want) {
					t.Errorf("%s: got %v, want %s", servers[i].name, err, want)
				}
			}
		})
	}
	t.Run("delivery", func(t *testing.T) {
		report, err := runDelivery(t.Context(), dir, smallDatabase(t), options{runs: 1, pool: 2, backlog: 250})
		if err != nil || !strings.Contains(report, "A backlog of 250 events of 100 entities") {
			t.Errorf("got %v and\n%s", err, report)
		}
	})
}

func TestTheReceiverRefusesWhatIsUnsignedRepeatedOrOutOfOrder(t *testing.T) {
	r := newReceiver(1)
	for _, c := range []struct {
		count         int
		signed, right bool
	}{{1, true, true}, {1, true, false}, {3, true, false}, {4, false, false}, {5, true, true}} {
		body, now := fmt.Sprintf(`{"data": {"id": "a", "postCount": %d}}`, c.count), time.Now()
		req := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(body))
		if c.signed {
			signature, _ := r.verifier.Sign("id", now, []byte(body))
			req.Header = http.Header{"Webhook-Id": {"id"}, "Webhook-Timestamp": {fmt.Sprint(now.Unix())}, "Webhook-Signature": {signature}}
		}
		r.ServeHTTP(nil, req)
		if _, err := r.next(t.Context()); (err == nil) != c.right {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
