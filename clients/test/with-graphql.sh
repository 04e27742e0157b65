#!/bin/sh
# Type-checks and tests a copy of the package with another version of graphql in place of the lock file's.
# The first argument is that version, and the others go to vitest.
set -eu
version=$1
shift
root=$(cd "$(dirname "$0")/../.." && pwd)
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT

if [ -z "${FRAISEQL_BIN:-}" ]; then
  export FRAISEQL_BIN="$copy/fraiseql"
  go build -C "$root" -o "$FRAISEQL_BIN" ./cmd/fraiseql
fi

tar -C "$root" --exclude node_modules --exclude dist -cf - clients docs/guides/clients.md | tar -C "$copy" -xf -
cd "$copy/clients"
npm install --save-dev --save-exact --prefer-offline --no-audit --no-fund "graphql@$version"
npm run typecheck
npm test -- "$@"
