// Package event writes the SQL that records events in the transactions that cause them.
//
// [Planner.Plan] checks the selection of one event, and plans how to read it. A [Script] then goes around the triggers of change capture.
// It installs River's tables and what all events share before them, and the functions of each event together with theirs.
//
// # The stored event
//
// An event is one River job. Its arguments hold the values that were selected, as their sources store them, and the shape by which
// the runtime turns those into the JSON of a query. So a queued event depends on nothing in the schema.
//
// # Events of mutations
//
// Each has a function, which the server calls just before COMMIT with the id and the entity that the mutation returned. Only servers
// may call it. It reads the payload as its owner, and returns nothing.
//
// # Events of entities
//
// The table entities has the state of every entity of each followed type, as of its last change. The triggers of change capture find
// the ids that a statement may have affected, as they do for a projection, and insert those in the table changes. A deferred trigger
// on that table then compares each entity with its stored state. That tells exactly whether it was created, updated or deleted and
// which fields differ, and it leaves the last values of a deleted entity at hand.
//
// SET CONSTRAINTS can run that trigger early, and more writes may follow. So a state also records the transaction that wrote it,
// the state before that transaction, and the jobs that it made. Another comparison in the same transaction replaces those jobs.
//
// # Missed changes
//
// A trigger that no longer fits the schema lets the write through, and names its type in the table missed. The next script gives
// such a type, or one that is new or whose definition has changed, a stage. It then finds the entities that differ from their stored
// states, and compares them in batches as a writer would, so it locks no table. While a type has a stage, a comparison allows for
// states with other fields, and records nothing if the type is new. The function faults
// reports that table, and whatever else keeps events from being recorded, to the compiler and to servers.
//
// # Order
//
// A transaction locks an entity's key before it reads the entity and inserts its job, and keeps the lock until it ends. The ids of
// the jobs with one key are therefore in the order of their commits. Writers read no job of another transaction, and workers take
// none of these locks, so neither can race with the other.
//
// To lock a key, a transaction inserts its hash in the table locks and deletes it again. Whoever inserts the same hash waits in the
// unique index for that transaction to end. Unlike an advisory lock this takes no shared memory, and unlike a row lock it causes no
// serialization failure.
package event
