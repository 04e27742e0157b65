#!/bin/sh
# Runs every test. Arguments go to `go test`.
set -eu
cd "$(dirname "$0")"

if command -v npm >/dev/null; then
  for package in internal/conformance internal/conformance/codegen runtime/internal/graphiql clients examples/blog/web; do
    [ -d "$package/node_modules" ] || npm ci --prefix "$package" --no-audit --no-fund
  done
fi
# Uncached, since results depend on PostgreSQL and on programs that the tests build.
go test -count=1 "$@" ./...
go test -C bench -count=1 "$@" ./...

if command -v npm >/dev/null; then
  npm test --prefix clients
  npm test --prefix examples/blog/web
else
  echo "missing Node.js: the clients and the blog's page are not tested" >&2
  [ "${CI:-}" != true ]
fi
