// Package projection writes the SQL that keeps a table equal to a view.
//
// [New] plans one projection from the view's trace, or says why the view cannot be kept. A [Script] then writes three things: the
// steps that go before the triggers of change capture, a block for each of those triggers, and the steps that go after them.
// So a table has one set of triggers, whether it is read by projections, by change capture or by both.
//
// # Upkeep
//
// After each statement, the trigger takes the rows that changed in a column that the view reads. It follows their path
// ([trace.Path]) to the ids of the view's rows, locks those, and then computes them again in a new statement.
//
// # Locks
//
// Locking the stored rows is not enough. If one transaction renames an author while another inserts a post by that author, the
// first does not see the post and the second does not see the name. So each join of a path is locked by value:
//
//   - Before a transaction looks up the posts of an author, it takes an exclusive lock on that value of post.fk_author.
//   - A transaction that gives a post that value takes a shared lock on it, before it computes anything.
//
// Whichever comes second waits for the first to commit, and then sees its changes. Two transactions that both link to the author
// do not wait for each other. Ids are locked in the same way: a shared lock by whoever creates one, and an exclusive lock by
// whoever finds no stored row for it.
//
// A join by a unique key locks the rows that it finds, which takes no shared memory. It locks a value only if its row is missing
// or is being changed. Only one transaction at a time can give a row such a value, so there the link takes the exclusive lock,
// and lookups share theirs.
//
// Values are locked by advisory locks on their hashes. These come from each type's own hash function, so 5 and 5.00 are one value.
//
// # Stricter isolation levels
//
// Above READ COMMITTED a transaction cannot see what it has waited for. Every writer therefore updates a row of the table writers,
// or of serializable_writers. A transaction at REPEATABLE READ fails with a serialization failure when it finds such an update
// that its snapshot lacks.
//
// Between serializable transactions, PostgreSQL's own checks are enough. But they let one commit with an old snapshot, from which
// it may not have found all the values to lock. So it fails at its commit if a writer at another level has changed the projection
// since the snapshot, whether or not that writer has committed.
//
// # Status
//
// The table projections records each projection, with digests of the definitions and privileges that it was made for. The function
// projection_status compares those with the catalog. A server reads the view in place of a table that has a fault or is not filled.
package projection
