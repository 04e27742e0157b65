package pgtest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	osexec "os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func pgbouncer(t testing.TB) string {
	t.Helper()
	for _, name := range []string{"pgbouncer", "/usr/sbin/pgbouncer"} {
		if path, err := osexec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, "PgBouncer")
	return ""
}

// PgBouncerPrepares reports whether the installed PgBouncer has max_prepared_statements, which came with 1.21.
func PgBouncerPrepares(t testing.TB) bool {
	t.Helper()
	out, _ := osexec.Command(pgbouncer(t), "--version").Output()
	var major, minor int
	if _, err := fmt.Sscanf(string(out), "PgBouncer %d.%d", &major, &minor); err != nil {
		t.Fatalf("pgtest: PgBouncer's version is %q", out)
	}
	return major > 1 || minor >= 21
}

// PgBouncer starts one in transaction mode in front of a database, until the test ends, and returns the same URL through
// it. Each setting is a line such as "default_pool_size = 2".
func PgBouncer(t testing.TB, direct string, settings ...string) string {
	t.Helper()
	program, u, dir := pgbouncer(t), parse(t, direct), t.TempDir()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	free.Close()

	password, _ := u.User.Password()
	ini, users := filepath.Join(dir, "pgbouncer.ini"), filepath.Join(dir, "users")
	if os.Geteuid() == 0 {
		settings = append(settings, "user = nobody") // It will not run as root, and has read its files before it changes.
	}
	for file, text := range map[string]string{
		users: fmt.Sprintf("%q %q\n", u.User.Username(), password),
		ini: fmt.Sprintf("[databases]\n* = host=%s port=%s\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\nunix_socket_dir =\n"+
			"auth_type = scram-sha-256\nauth_file = %s\npool_mode = transaction\nserver_round_robin = 1\n%s\n",
			u.Hostname(), u.Port(), free.Addr().(*net.TCPAddr).Port, users, strings.Join(settings, "\n")),
	} {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}

	// The shell ends it when our end of the pipe closes, however this process ends.
	cmd := osexec.Command("/bin/sh", "-c", `"$0" "$1" 2>&1 & exec >&-; read -r _; kill -s KILL $!; wait`, program, ini)
	lifeline, _ := cmd.StdinPipe()
	log, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		lifeline.Close()
		_ = cmd.Wait()
	})
	var said strings.Builder
	for lines := bufio.NewScanner(log); lines.Scan(); {
		fmt.Fprintln(&said, lines.Text())
		if strings.Contains(lines.Text(), "process up") {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			u.Host = free.Addr().String()
			return u.String()
		}
	}
	t.Fatalf("pgtest: PgBouncer did not start:\n%s", &said)
	return ""
}
