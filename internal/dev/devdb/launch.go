package devdb

import (
	"context"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// launch starts the postmaster and waits until it accepts connections. The caller must hold the lease.
func (c *cluster) launch(ctx context.Context, bin binaries) error {
	ctx, cancel := c.withTimeout(ctx, "is not ready")
	defer cancel()

	// A server that was killed leaves its pid file, and PostgreSQL refuses to start if another process now has that id. The
	// running lock has shown that the server is gone, so the file can be removed. A server that was started by hand has
	// another port, and its file is kept.
	preferred := c.lastPort()
	if c.pidFile().port == preferred {
		os.Remove(c.path(dataDir, "postmaster.pid"))
	}

	// Another process may take the port after freePort has checked it and before PostgreSQL binds it.
	for attempt := 1; ; attempt++ {
		err := c.launchOn(ctx, bin, preferred)
		if attempt == 3 || !failedWith(err, "could not create any TCP/IP sockets") {
			return err
		}
		preferred = 0
	}
}

func (c *cluster) launchOn(ctx context.Context, bin binaries, preferredPort int) (err error) {
	c.port, err = freePort(preferredPort)
	if err != nil {
		return err
	}
	if err := writePrivate(c.path(portFile), strconv.Itoa(c.port)); err != nil {
		return err
	}

	lifeline, err := os.Open(c.path(lifelineFile))
	if err != nil {
		return err
	}
	defer lifeline.Close()
	c.postmaster, err = c.supervise(ctx, lifeline, filepath.Join(bin.dir, "postgres"), c.arguments()...)
	if err != nil {
		return err
	}

	if !c.opts.UntilExit {
		c.postmaster.exited() // so that it leaves no zombie if it exits before this process
	}
	return poll(ctx, func() (bool, error) {
		stopped, err := c.lease.stopped()
		if stopped {
			<-c.postmaster.exited()
			return false, c.failure("postgres", c.postmaster)
		}
		f := c.pidFile()
		return f.pid == c.postmaster.pid && f.ready, err
	})
}

func (c *cluster) arguments() []string {
	args := []string{"-D", c.path(dataDir), "-h", loopback, "-p", strconv.Itoa(c.port), "-c", "unix_socket_directories="}
	if c.opts.Throwaway {
		args = append(args, "-c", "fsync=off", "-c", "synchronous_commit=off", "-c", "full_page_writes=off")
	}
	for _, name := range slices.Sorted(maps.Keys(c.opts.Settings)) {
		args = append(args, "-c", name+"="+c.opts.Settings[name])
	}
	return args
}

// checkSettings refuses changes to the settings that keep the server private.
func checkSettings(settings map[string]string) error {
	for name := range settings {
		switch strings.ReplaceAll(strings.ToLower(name), "-", "_") {
		case "listen_addresses", "port", "unix_socket_directories", "hba_file", "config_file", "data_directory":
			return fmt.Errorf("the setting %s cannot be changed", name)
		}
	}
	return nil
}

// freePort returns the preferred port if it is free, so that saved connection settings keep working. Otherwise it returns
// any free port.
func freePort(preferred int) (int, error) {
	l, err := net.Listen("tcp", net.JoinHostPort(loopback, strconv.Itoa(preferred)))
	if err != nil && preferred != 0 {
		return freePort(0)
	}
	if err != nil {
		return 0, err
	}
	defer l.Close()
	return l.Addr().(*net.TCPAddr).Port, nil
}

// pidFile is the content of postmaster.pid. It is zero while the file is missing or incomplete.
type pidFile struct {
	pid, port int
	ready     bool
}

func (c *cluster) pidFile() (f pidFile) {
	text, _ := os.ReadFile(c.path(dataDir, "postmaster.pid"))
	lines := strings.Split(string(text), "\n")
	if len(lines) >= 4 {
		f.pid, _ = strconv.Atoi(lines[0])
		f.port, _ = strconv.Atoi(lines[3])
		f.ready = len(lines) >= 8 && strings.TrimSpace(lines[7]) == "ready"
	}
	return f
}
