package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestFailedRequestsFailTheRun(t *testing.T) {
	if _, err := exec.LookPath("wrk"); err != nil {
		pgtest.Missing(t, "wrk")
	}
	graphQLError := func(w http.ResponseWriter) { _, _ = io.WriteString(w, `{"errors":[{"message":"no"}]}`) }
	for _, c := range []struct {
		name     string
		inWarmUp bool
		fail     func(http.ResponseWriter)
		want     string
	}{
		{"GraphQL error in the warm-up", true, graphQLError, `such as {"errors"`},
		{"GraphQL error while timed", false, graphQLError, "responses averaged"},
		{"error status", false, func(w http.ResponseWriter) { w.WriteHeader(http.StatusBadGateway) }, "error statuses"},
		{"dropped connection", false, func(http.ResponseWriter) { panic(http.ErrAbortHandler) }, "wrk counted no responses"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var failing atomic.Bool
			failing.Store(c.inWarmUp)
			mock := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				if failing.Load() {
					c.fail(w)
					return
				}
				_, _ = io.WriteString(w, `{"data":{"text":"`+strings.Repeat("x", 1000)+`"}}`)
			}))
			defer mock.Close()

			tr := loadTest{
				server:       &server{Process: &harness.Process{URL: mock.URL, LogPath: os.DevNull}, serverSpec: serverSpec{request: graphQLRequest}},
				workload:     workload{variables: noVariables},
				requestsPath: filepath.Join(t.TempDir(), "requests"),
			}
			err := tr.warmUp(t.Context(), time.Second)
			if err == nil {
				failing.Store(true)
				_, err = tr.time(t.Context(), time.Second)
			}
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want an error with %q", err, c.want)
			}
		})
	}
}
