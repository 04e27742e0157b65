// Package audit writes the audit log, which has a record for each mutation that a caller asks for.
//
// [Log.Request] starts the records of one operation. The record of a mutation that commits is inserted in its own transaction, by
// [Request.WithWrite]. Any other attempt has no transaction left to be part of, so [Request.Attempt] queues its record, and a
// goroutine writes the queue (writer.go). Such attempts cost a client nothing, so their records are limited (limit.go).
//
// A mutation has the same id on both paths, and the table takes only one record for an id. So when the answer to COMMIT is lost,
// the log still says what has happened.
//
// The JSON of a record is the argument of the function fraiseql_audit.record, and is a stored format.
package audit

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Log is the audit log of one server. It is safe for concurrent use.
type Log struct {
	policy   *artifact.Audit
	db       *postgres.DB
	log      *slog.Logger
	metrics  *observe.Audit
	redactor secret.Redactor
	// arguments has the arguments of each mutation. declared has them only for those that are declared to take a secret.
	arguments, declared map[string]*ast.Definition

	mu      sync.Mutex
	limiter limiter
	queue   queue
	closed  bool

	writing sync.Mutex // is held while the queue is being written, and guards failing
	failing bool       // the last write failed
	wake    chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup
}

// New returns the audit log of a schema, or nil if it has none. Call [Log.Start] before it is given any record.
func New(s *schema.Schema, db *postgres.DB, log *slog.Logger) *Log {
	if s.Policy.Audit == nil {
		return nil
	}
	l := &Log{
		policy:    s.Policy.Audit,
		db:        db,
		log:       log,
		redactor:  secret.Redactor{Types: s.GraphQL.Types, Names: s.SecretNames},
		arguments: map[string]*ast.Definition{},
		declared:  map[string]*ast.Definition{},
		limiter:   newLimiter(s.Policy.Audit.AttemptsPerMinute, time.Now()),
		wake:      make(chan struct{}, 1),
	}
	for name, decl := range s.Mutations {
		f := s.GraphQL.Mutation.Fields.ForName(name)
		args := secret.Arguments(f)
		// One of a login's arguments is a credential. Unless the project says which, any of them could be.
		if decl.Call.Form == artifact.Token && s.SecretArguments[f] == nil {
			for _, arg := range args.Fields {
				input.MarkSecret(&arg.Directives)
			}
		}
		l.arguments[name], l.declared[name] = args, s.SecretArguments[f]
	}
	return l
}
