package devdb

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// initialize creates the data directory unless it exists. It is built under another name and renamed when complete, so
// that an interrupted initdb is never mistaken for data.
func (c *cluster) initialize(ctx context.Context, bin binaries) error {
	if _, err := os.Stat(c.path(dataDir)); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	if c.opts.Throwaway && c.opts.Primary != nil {
		return c.copyPrimary(ctx, bin)
	}
	c.opts.Logger.Info("creating the development database", "postgresql", bin.major, "dir", c.dir)

	pwfile := c.path("initdb.password")
	if err := writePrivate(pwfile, c.password); err != nil {
		return err
	}
	defer os.Remove(pwfile)
	if err := c.host.give(pwfile); err != nil {
		return err
	}

	// Text sorts bytewise, the same on every machine. Only case folding needs a locale, and their names vary.
	draft := c.path(dataDir + ".new")
	var err error
	for _, ctype := range []string{"C.UTF-8", "en_US.UTF-8", "C"} {
		err = c.initdb(ctx, bin, draft, "--pwfile="+pwfile, "--lc-ctype="+ctype)
		if !failedWith(err, "locale") {
			break
		}
	}
	if err != nil {
		return err
	}
	return os.Rename(draft, c.path(dataDir))
}

// copyPrimary creates the data directory of a replica.
func (c *cluster) copyPrimary(ctx context.Context, bin binaries) error {
	passfile := c.path("pgpass") // which the replica goes on using
	if err := writePrivate(passfile, "*:*:*:*:"+c.password); err != nil {
		return err
	}
	if err := c.host.give(passfile); err != nil {
		return err
	}
	source := fmt.Sprintf("host=%s port=%d user=%s passfile='%s'", loopback, c.opts.Primary.cluster.port, superuser, passfile)
	return c.fill(ctx, bin, "pg_basebackup", c.path(dataDir), "--dbname="+source, "--write-recovery-conf", "--checkpoint=fast", "--no-manifest")
}

func (c *cluster) initdb(ctx context.Context, bin binaries, dir string, args ...string) error {
	return c.fill(ctx, bin, "initdb", dir, append(args, "--username="+superuser, "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C")...)
}

// fill runs a program that makes a data directory of dir.
func (c *cluster) fill(ctx context.Context, bin binaries, program, dir string, args ...string) error {
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	if err := c.host.give(dir); err != nil {
		return err
	}

	lifeline, held, err := os.Pipe()
	if err != nil {
		return err
	}
	defer lifeline.Close()
	defer held.Close()

	args = append(args, "--pgdata="+dir)
	if c.opts.Throwaway {
		args = append(args, "--no-sync")
	}
	p, err := c.supervise(ctx, lifeline, filepath.Join(bin.dir, program), args...)
	if err != nil {
		return err
	}
	select {
	case <-p.exited:
	case <-ctx.Done():
		held.Close()
		<-p.exited
		return ctx.Err()
	}
	if p.err != nil {
		return c.failure(program, p)
	}
	return nil
}

func failedWith(err error, words string) bool {
	exit, ok := errors.AsType[*exitError](err)
	return ok && strings.Contains(exit.reason, words)
}
