// Package postgres runs statements on PostgreSQL with a caller's role and settings. It picks a connection, begins and
// ends the transaction, and makes sure that nothing of one caller is left for the next.
//
// # Running statements
//
// Make a [Session] for each operation, and call [DB.Acquire] for each transaction. Statements are sent in batches of one
// round trip each:
//
//	conn, err := db.Acquire(ctx, session, postgres.ReadWrite)
//	if err != nil {
//		return err
//	}
//	defer conn.Release(ctx) // rolls back unless Commit has succeeded
//
//	conn.Queue(sql, args, false)
//	conn.Send(ctx)
//	for rows := conn.Next(); rows.Next(); {
//		use(rows.Values())
//	}
//	if err := conn.Finish(); err != nil {
//		return err
//	}
//	return conn.Commit(ctx)
//
// BEGIN and the statement that sets the role are sent with the first batch, so they cost no round trip.
//
// PostgreSQL itself limits the time of each transaction's statements; see [DB.LimitTime]. A [Server] replaces connections that
// have gone silent.
//
// # Errors
//
// [Classify] turns an error into a class and a message that are safe to send to a client. Functions such as
// [IsContended] and [IsStalePlan] say whether it is worth trying again.
//
// # Why not pgx.Batch
//
// pgx prepares all the statements of a batch before it runs any, so they would be parsed as the role that the pool
// connects as. PostgreSQL checks USAGE on a schema only while parsing, and that role may lack a privilege that the caller
// has, or have one that the caller lacks. This package therefore uses pgconn's pipeline, prepares each statement just
// before it runs, and keeps its own cache of statements for each role.
package postgres
