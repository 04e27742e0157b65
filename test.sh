#!/bin/sh
# Runs every test. Arguments go to `go test`.
set -eu
cd "$(dirname "$0")"

status=0
if command -v npm >/dev/null; then
  for package in test/conformance test/conformance/codegen runtime/internal/transport/graphiql clients examples/blog/web; do
    [ -d "$package/node_modules" ] || npm ci --prefix "$package" --no-audit --no-fund
  done
  dir=$(mktemp -d)
  trap 'rm -rf "$dir"' EXIT
  export FRAISEQL_BIN="$dir/fraiseql"
  go build -o "$FRAISEQL_BIN" ./cmd/fraiseql
  # These run beside the Go tests, since both spend much of their time waiting. The long random runs use one version of graphql.
  log=$dir/log
  (npm test --prefix clients -- --silent=passed-only &&
    npm run test:graphql17 --prefix clients -- --silent=passed-only --exclude test/random.test.ts &&
    npm test --prefix examples/blog/web) >"$log" 2>&1 &
else
  echo "missing Node.js: the clients and the blog's page are not tested" >&2
  [ "${CI:-}" != true ] || status=1
fi

# Results are not cached, since they depend on PostgreSQL and on programs that the tests build.
go test -count=1 "$@" ./... || status=1
go test -C bench -count=1 "$@" ./... || status=1

if [ -n "${log:-}" ]; then
  wait $! || status=1
  cat "$log"
fi
exit $status
