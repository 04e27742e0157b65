package harness

import (
	"context"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

const (
	nodeModules = "postgraphile/node_modules/"
	oldestNode  = 22 // the oldest major version that PostGraphile supports
)

// PostGraphile installs PostGraphile if need be, and returns the command that serves a preset of bench/postgraphile.
func PostGraphile(ctx context.Context, preset string, workers int) (argv []string, err error) {
	argv = []string{"env", "NODE_ENV=production", "GRAPHILE_ENV=production", "node", "postgraphile/server.js", preset, strconv.Itoa(workers)}
	return argv, installPostGraphile(ctx)
}

func installPostGraphile(ctx context.Context) error {
	if err := checkNode(nodeVersion(ctx)); err != nil {
		return err
	}
	// npm writes this file last, so an interrupted installation is repeated.
	if _, err := os.Stat(nodeModules + ".package-lock.json"); err == nil {
		return nil
	}
	log.Print("installing PostGraphile in bench/postgraphile")
	if _, err := Output(Command(ctx, nil, "npm", "ci", "--prefix", "postgraphile", "--no-audit", "--no-fund")); err != nil {
		return fmt.Errorf("cannot install PostGraphile (-help says how to skip it): %w", err)
	}
	return nil
}

// nodeVersion returns the version of the Node.js on PATH, such as "24.16.0", or "none".
func nodeVersion(ctx context.Context) string {
	out, err := Output(Command(ctx, nil, "node", "--version"))
	if err != nil {
		return "none"
	}
	return strings.TrimPrefix(strings.TrimSpace(out), "v")
}

func checkNode(version string) error {
	major, _, _ := strings.Cut(version, ".")
	if n, _ := strconv.Atoi(major); n < oldestNode {
		return fmt.Errorf("the PostGraphile server needs Node.js %d or later, but PATH has %s (-help says how to skip it)", oldestNode, version)
	}
	return nil
}

// PostGraphileVersions names the versions of PostGraphile and Node.js.
func PostGraphileVersions(ctx context.Context) string {
	manifest, _ := os.ReadFile(nodeModules + "postgraphile/package.json")
	return fmt.Sprintf("PostGraphile %s on Node.js %s", gjson.GetBytes(manifest, "version").Str, nodeVersion(ctx))
}
