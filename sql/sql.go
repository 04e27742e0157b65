// Package sql holds the SQL that a project needs from fraiseql, for tools that run migrations from Go. `fraiseql sql`
// prints the same, and `fraiseql migrate up` applies it.
//
// # Before the project's own SQL
//
// [MutationResponse] creates the type that the project's functions return. Each script has several statements, which
// pgx accepts only in a call without arguments.
//
//	_, err := pool.Exec(ctx, sql.MutationResponse())
//
// If your tool records each script that it has applied, give it [MutationResponseParts] instead. [Audit] creates the audit
// log, for a project that enables it.
//
// # After the project's own SQL
//
// [Idempotency] creates the table for safe retries, and [AuditSettings] sets the audit log's retention. The SQL for
// automatic cascade, subscriptions, the cache, projections and events is generated from the project's views, so it comes from
// compiler.CaptureSQL instead. Last of all, [ServerAccess] lets servers use events and the audit log.
package sql

import _ "embed" // for go:embed

// The ledger of `fraiseql migrate` stores a checksum of each script. Any edit, even to a comment, makes the script
// pending in every database. So a new helper goes in a new script, or else an upgrade would undo what a project has
// done to the older helpers.

//go:embed mutation_response.sql
var mutationResponse string

//go:embed typed_error.sql
var typedError string

// MutationResponse returns the script that creates the type mutation_response and its helper functions in the current
// schema. It is safe to apply twice.
func MutationResponse() string { return mutationResponse + "\n" + typedError }

// A Script is SQL with a name under which a migration tool can record it.
type Script struct{ Name, SQL string }

// MutationResponseParts returns [MutationResponse] as several scripts, in order. A release adds helpers in a new script,
// so a tool that records what it has applied can leave the older helpers as they are.
func MutationResponseParts() []Script {
	return []Script{{"mutation_response.sql", mutationResponse}, {"typed_error.sql", typedError}}
}

//go:embed idempotency.sql
var idempotency string

// Idempotency returns the script that creates the schema fraiseql_system, which stores the responses to mutations that
// have an Idempotency-Key. It is safe to apply twice. The role that applies it owns the table, and no other role can
// read it.
func Idempotency() string { return idempotency }
