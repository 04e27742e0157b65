// Package sql holds the SQL that a project needs from fraiseql, for tools that run migrations from Go. `fraiseql sql`
// prints the same, and `fraiseql migrate up` applies it.
//
// # Before the project's own SQL
//
// [MutationResponse] creates the type that the project's functions return. Each script has several statements, so send it
// without arguments, as pgx needs for that.
//
//	_, err := pool.Exec(ctx, sql.MutationResponse())
//
// # After it
//
// [Idempotency] creates the table for safe retries. The triggers for automatic cascade, subscriptions and the cache are
// not here, since they are made from the project's views; compiler.CaptureSQL returns those.
package sql

import _ "embed" // for go:embed

//go:embed mutation_response.sql
var mutationResponse string

// MutationResponse returns the script that creates the type mutation_response and its helper functions in the current
// schema. It is safe to apply twice.
func MutationResponse() string { return mutationResponse }

//go:embed idempotency.sql
var idempotency string

// Idempotency returns the script that creates the schema fraiseql_system, where the answers to mutations with an
// Idempotency-Key are kept. It is safe to apply twice. The role that applies it owns the table, and no other can read it.
func Idempotency() string { return idempotency }
