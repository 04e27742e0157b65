package devdb

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// initialize creates the data directory unless it exists. The directory is built under another name and renamed when
// complete, so that an interrupted initdb never leaves something that looks like a data directory.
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
	if err := c.host.chown(pwfile); err != nil {
		return err
	}

	// Text sorts bytewise, so the order is the same on every machine. Only case folding needs a locale, and the name of a
	// UTF-8 locale differs between systems.
	newDir := c.path(dataDir + ".new")
	var err error
	for _, ctype := range []string{"C.UTF-8", "en_US.UTF-8", "C"} {
		err = c.initdb(ctx, bin, newDir, "--pwfile="+pwfile, "--lc-ctype="+ctype)
		if !failedWith(err, "locale") {
			break
		}
	}
	if err != nil {
		return err
	}
	return os.Rename(newDir, c.path(dataDir))
}

// copyPrimary creates the data directory of a replica.
func (c *cluster) copyPrimary(ctx context.Context, bin binaries) error {
	passfile := c.path("pgpass") // the replica keeps using this file to connect to the primary
	if err := writePrivate(passfile, "*:*:*:*:"+c.password); err != nil {
		return err
	}
	if err := c.host.chown(passfile); err != nil {
		return err
	}
	source := fmt.Sprintf("host=%s port=%d user=%s passfile='%s'", loopback, c.opts.Primary.cluster.port, superuser, passfile)
	return c.createDataDir(ctx, bin, "pg_basebackup", c.path(dataDir), "--dbname="+source, "--write-recovery-conf", "--checkpoint=fast", "--no-manifest")
}

func (c *cluster) initdb(ctx context.Context, bin binaries, dir string, args ...string) error {
	return c.createDataDir(ctx, bin, "initdb", dir, append(args, "--username="+superuser, "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C")...)
}

// createDataDir runs a program, initdb or pg_basebackup, that creates a data directory in dir.
func (c *cluster) createDataDir(ctx context.Context, bin binaries, program, dir string, args ...string) error {
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	if err := c.host.chown(dir); err != nil {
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
	case <-p.exited():
	case <-ctx.Done():
		held.Close()
		<-p.exited()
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
