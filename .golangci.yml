version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, gocritic, misspell, nilerr, nolintlint, revive, unconvert, unparam, usestdlibvars]
  disable: [govet] # .ci/run has go vet itself
  exclusions:
    presets: [std-error-handling]
  settings:
    # These rules are the layout that docs/contributing/architecture.md describes.
    depguard:
      rules:
        product:
          files: ["!$test", "!${base-path}/test/**", "!${base-path}/bench/**"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/test, desc: only tests use the helpers in test/ }
        shared:
          files: ["${base-path}/internal/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/compiler, desc: internal/ imports neither the compiler nor the runtime }
            - { pkg: github.com/fraiseql-go/fraiseql/runtime, desc: internal/ imports neither the compiler nor the runtime }
        compiler:
          files: ["${base-path}/compiler/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/runtime, desc: the artifact is all that passes from the compiler to the runtime }
            - { pkg: github.com/fraiseql-go/fraiseql/internal/dev, desc: only the command and tests start a database }
        runtime:
          files: ["${base-path}/runtime/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/compiler, desc: the artifact is all that passes from the compiler to the runtime }
            - { pkg: github.com/fraiseql-go/fraiseql/internal/dev, desc: only the command and tests start a database }
        declare:
          files: ["${base-path}/compiler/internal/declare/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/compiler/internal/check, desc: declarations are read before they are checked }
            - { pkg: github.com/fraiseql-go/fraiseql/compiler/internal/emit, desc: declarations are read before anything is written }
        pg:
          files: ["${base-path}/compiler/internal/pg/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/compiler/internal/model, desc: pg describes the database and knows no declarations }
            - { pkg: github.com/fraiseql-go/fraiseql/compiler/internal/declare, desc: pg describes the database and knows no declarations }
            - { pkg: github.com/fraiseql-go/fraiseql/compiler/internal/check, desc: pg is below the checks }
            - { pkg: github.com/fraiseql-go/fraiseql/compiler/internal/emit, desc: pg is below the generators }
        # The runtime's layers, from the bottom up.
        capacity:
          files: ["${base-path}/runtime/internal/capacity/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql, desc: "capacity only counts, so that every stage can use it" }
        request:
          list-mode: lax
          files: ["${base-path}/runtime/internal/request/**", "!$test"]
          allow: [github.com/fraiseql-go/fraiseql/runtime/internal/capacity]
          deny:
            - { pkg: net/http, desc: request knows no transport }
            - { pkg: github.com/fraiseql-go/fraiseql/runtime, desc: request is the vocabulary of every stage and imports none }
        postgres:
          list-mode: lax
          files: ["${base-path}/runtime/internal/postgres/**", "!$test"]
          allow: [github.com/fraiseql-go/fraiseql/runtime/internal/capacity, github.com/fraiseql-go/fraiseql/runtime/internal/request]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/runtime, desc: postgres imports nothing above it }
        planning:
          files: ["${base-path}/runtime/internal/{schema,plan,access,sqlgen,render}/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/postgres, desc: planning and rendering hold no connection }
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/live, desc: planning and rendering hold no connection }
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/resolvers, desc: planning and rendering run nothing }
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/query, desc: planning and rendering run nothing }
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/mutation, desc: planning and rendering run nothing }
        query:
          files: ["${base-path}/runtime/internal/{query,live}/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/mutation, desc: "queries, the cache and subscriptions only read" }
        mutation:
          files: ["${base-path}/runtime/internal/mutation/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/query, desc: a mutation reads in its own transaction }
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/live/cache, desc: a mutation reads in its own transaction }
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/live/subscriptions, desc: subscribers learn of a write from the feed }
        stages:
          files: ["${base-path}/runtime/internal/**", "!${base-path}/runtime/internal/transport/**", "!$test"]
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/runtime/internal/transport, desc: only package runtime imports the transports }
        transport:
          list-mode: lax
          files: ["${base-path}/runtime/internal/transport/**", "!$test"]
          allow:
            - github.com/fraiseql-go/fraiseql/runtime/internal/capacity
            - github.com/fraiseql-go/fraiseql/runtime/internal/observe
            - github.com/fraiseql-go/fraiseql/runtime/internal/request
            - github.com/fraiseql-go/fraiseql/runtime/internal/transport
          deny:
            - { pkg: github.com/fraiseql-go/fraiseql/runtime, desc: "a transport only decodes and encodes, and package runtime executes" }
formatters:
  enable: [gofmt, goimports]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
