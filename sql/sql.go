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
// [Audit] creates the audit log, for a project that enables it.
//
// # After the project's own SQL
//
// [Idempotency] creates the table for safe retries, and [AuditSettings] lets servers write to the audit log. The triggers for
// automatic cascade, subscriptions and the cache are generated from the project's views, so they come from
// compiler.CaptureSQL instead.
package sql

import _ "embed" // for go:embed

// The ledger of `fraiseql migrate` stores a checksum of each script. Any edit, even to a comment, makes the script
// pending in every database.

//go:embed mutation_response.sql
var mutationResponse string

// MutationResponse returns the script that creates the type mutation_response and its helper functions in the current
// schema. It is safe to apply twice.
func MutationResponse() string { return mutationResponse }

//go:embed idempotency.sql
var idempotency string

// Idempotency returns the script that creates the schema fraiseql_system, which stores the responses to mutations that
// have an Idempotency-Key. It is safe to apply twice. The role that applies it owns the table, and no other role can
// read it.
func Idempotency() string { return idempotency }
