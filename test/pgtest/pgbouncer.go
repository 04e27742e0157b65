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

func pgbouncerPath(t testing.TB) string {
	t.Helper()
	for _, name := range []string{"pgbouncer", "/usr/sbin/pgbouncer"} {
		if path, err := osexec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, "PgBouncer")
	return ""
}

// PgBouncerPrepares reports whether the installed PgBouncer supports max_prepared_statements, which was added in 1.21.
func PgBouncerPrepares(t testing.TB) bool {
	t.Helper()
	out, _ := osexec.Command(pgbouncerPath(t), "--version").Output()
	var major, minor int
	if _, err := fmt.Sscanf(string(out), "PgBouncer %d.%d", &major, &minor); err != nil {
		t.Fatalf("pgtest: PgBouncer's version is %q", out)
	}
	return major > 1 || minor >= 21
}

// PgBouncer starts PgBouncer in transaction mode in front of the database at the URL direct, and returns the URL that
// goes through it. It stops when the test ends. Each setting is a line such as "default_pool_size = 2".
func PgBouncer(t testing.TB, direct string, settings ...string) string {
	t.Helper()
	program, u, dir := pgbouncerPath(t), parse(t, direct), t.TempDir()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	free.Close()

	password, _ := u.User.Password()
	ini, users := filepath.Join(dir, "pgbouncer.ini"), filepath.Join(dir, "users")
	if os.Geteuid() == 0 {
		settings = append(settings, "user = nobody") // PgBouncer refuses to run as root. It reads its files before it switches user.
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

	// The shell kills PgBouncer when its standard input closes, which happens however this process ends.
	cmd := osexec.Command("/bin/sh", "-c", `"$0" "$1" 2>&1 & exec >&-; read -r _; kill -s KILL $!; wait`, program, ini)
	stdin, _ := cmd.StdinPipe()
	log, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		stdin.Close()
		_ = cmd.Wait()
	})
	var output strings.Builder
	for lines := bufio.NewScanner(log); lines.Scan(); {
		fmt.Fprintln(&output, lines.Text())
		if strings.Contains(lines.Text(), "process up") {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			u.Host = free.Addr().String()
			return u.String()
		}
	}
	t.Fatalf("pgtest: PgBouncer did not start:\n%s", &output)
	return ""
}
