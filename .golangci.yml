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
formatters:
  enable: [gofmt, goimports]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
