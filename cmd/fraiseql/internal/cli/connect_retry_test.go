//go:build unix

package cli_test

import (
	"io"
	"net"
	"net/url"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestRunWaitsForTheDatabase(t *testing.T) {
	t.Parallel()
	address, err := url.Parse(pgtest.URL(t, noteSQL))
	if err != nil {
		t.Fatal(err)
	}
	listen := func(at string) net.Listener {
		listener, err := net.Listen("tcp", at)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { listener.Close() })
		return listener
	}
	postgres, closed := address.Host, listen("127.0.0.1:0")
	address.Host, address.RawQuery = closed.Addr().String(), "sslmode=disable"
	closed.Close()
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", noteTOML+`database.startup_wait = "${WAIT:-2m}"`)
	run := func(env ...string) *server { return launch(t, dir, env, "--database", address.String()) }

	impatient := run("WAIT=300ms")
	impatient.await(t, `refused; trying again for up to \d+ms\nfraiseql: cannot connect .* refused\n$`)
	if code := exitCode(impatient.cmd.Wait()); code != 1 {
		t.Errorf("exit code %d after the wait", code)
	}

	interrupted := run()
	interrupted.await(t, `trying again`)
	interrupted.stop(t, syscall.SIGTERM)
	interrupted.await(t, `interrupted\n$`)

	// The port goes through the stages of a starting container: closed, disconnecting at once, starting up, and ready.
	s := run()
	s.await(t, `trying again`)
	proxy := listen(address.Host)
	go func() {
		for stage := 0; ; stage++ {
			client, err := proxy.Accept()
			if err != nil {
				return
			}
			go func() {
				defer client.Close()
				if stage >= 2 {
					forward(client, postgres)
					return
				}
				backend := pgproto3.NewBackend(client, client)
				if _, err := backend.ReceiveStartupMessage(); err == nil && stage == 1 {
					backend.Send(&pgproto3.ErrorResponse{Severity: "FATAL", Code: "57P03", Message: "the database system is starting up"})
					_ = backend.Flush()
				}
			}()
		}
	}()
	s.await(t, `starting up; trying again`)
	gw.Data(t, s.serving(t).Do(t, `{notes {id}}`), `{"notes": [{"id": "1"}]}`)
}

func forward(client net.Conn, address string) {
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, client)
	}()
	_, _ = io.Copy(client, server)
}
