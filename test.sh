#!/bin/sh
# Runs every test. Arguments go to `go test`.
set -eu
cd "$(dirname "$0")"

if command -v npm >/dev/null && [ ! -d internal/conformance/node_modules ]; then
  npm ci --prefix internal/conformance --no-audit --no-fund
fi
# Uncached, since results depend on PostgreSQL and on programs that the tests build.
go test -count=1 "$@" ./...
go test -C bench -count=1 "$@" ./...
