//go:build unix

package cli_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	health "google.golang.org/grpc/health/grpc_health_v1"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestRunServesRESTAndGRPCOnItsOnePort(t *testing.T) {
	t.Parallel()
	project := gw.Project(t, `types.Note = { sql_source = "note", fields.id = "ID!" }
		rest.enabled = true
		grpc.enabled = true
		server.routes.rest = "/api"`)
	s := start(t, filepath.Dir(project), "--database", pgtest.URL(t, "CREATE TABLE note AS SELECT 1 AS id"))
	gw.Equal(t, gw.Fetch(t, http.MethodGet, s.URL+"/api/notes", nil).Result, "", `[{"id": "1"}]`)

	conn, err := grpc.NewClient("passthrough:///"+strings.TrimPrefix(s.URL, "http://"), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if res, err := health.NewHealthClient(conn).Check(t.Context(), &health.HealthCheckRequest{}); res.GetStatus() != health.HealthCheckResponse_SERVING {
		t.Error(res, err)
	}
	if code := s.stop(t, syscall.SIGTERM); code != 0 {
		t.Errorf("with a client still connected, it exits with %d", code)
	}
}
