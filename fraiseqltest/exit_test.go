//go:build unix

package fraiseqltest_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// TestChild is the test of another package, for the tests below. It prints its server's address and data directory.
func TestChild(t *testing.T) {
	ending := os.Getenv("CHILD_ENDING")
	if ending == "" {
		return
	}
	defer goleak.VerifyNone(t)
	t.Run("test", func(t *testing.T) {
		s := serve(t, runtime.Options{})
		writer(s, "ada").Do(t, addNote, map[string]any{"body": "Hi"}, nil)
		db := &gw.Gateway{Pool: s.Pool}
		fmt.Println(db.Value(t, "SELECT concat(host(inet_server_addr()), ':', inet_server_port(), ' ', (SELECT setting FROM pg_settings WHERE name = 'data_directory'))"))
		if ending == "kill" {
			_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
			select {}
		}
	})
}

// runChild runs TestChild in a process of its own, which ends with "exit" or "kill", and returns the output.
func runChild(t *testing.T, ending, url string) string {
	cmd := exec.Command(os.Args[0], "-test.run=^TestChild$")
	cmd.Env = append(os.Environ(), "CHILD_ENDING="+ending, "FRAISEQL_TEST_DATABASE_URL="+url, "DATABASE_URL=not a URL")
	out, err := cmd.CombinedOutput()
	if (err != nil) != (ending == "kill") {
		t.Errorf("%v\n%s", err, out)
	}
	return string(out)
}

func TestAPrivateServerLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	for _, ending := range []string{"exit", "kill"} {
		t.Run(ending, func(t *testing.T) {
			t.Parallel()
			out := runChild(t, ending, "")
			var address, data string
			if _, err := fmt.Sscan(out, &address, &data); err != nil || !strings.HasSuffix(data, "/data") {
				t.Fatal(out)
			}
			folder := strings.TrimSuffix(data, "/data")
			for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
				if _, err := os.Stat(folder); err != nil {
					break
				}
				if time.Now().After(deadline) {
					t.Fatalf("%s is still there", folder)
				}
			}
			if conn, err := net.Dial("tcp", address); err == nil {
				conn.Close()
				t.Error("the server is still running")
			}
		})
	}
}

func TestPackagesShareARunningServerAndLeaveNoDatabase(t *testing.T) {
	t.Parallel()
	server := pgtest.Own(t, `CREATE ROLE ci LOGIN CREATEDB CREATEROLE PASSWORD 'ci'; ALTER ROLE ci SET client_connection_check_interval = 1`)
	admin := &gw.Gateway{Pool: pgtest.Open(t, server.URL())}
	_, address, _ := strings.Cut(server.URL(), "@")
	url := "postgres://ci:ci@" + address
	const count = `(SELECT count(*) FROM pg_database WHERE datname LIKE 'fraiseqltest%')`

	var packages sync.WaitGroup
	for range 2 {
		packages.Go(func() { runChild(t, "exit", url) })
	}
	packages.Wait()
	admin.Await(t, count+" = 0")

	// The template is dropped even for a process that is killed. The database of its test is dropped by the next process.
	runChild(t, "kill", url)
	admin.Await(t, count+" = 1")
	runChild(t, "exit", url)
	admin.Await(t, count+" = 0 AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE usename = 'ci')")
}
