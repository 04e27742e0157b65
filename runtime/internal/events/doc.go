// Package events delivers the events that writers have queued, to webhooks and to Go handlers.
//
// Each event is a River job, and each destination is a River queue. River fetches, retries, rescues and prunes the jobs. It
// polls, since LISTEN does not pass PgBouncer. [New] checks the destinations, and [Deliverer.Start] starts River's client.
//
// # Order
//
// River knows no order, so this package adds it. The events of one entity in one queue form a line, in the order of their ids.
// Writers promise that whoever can see a job can see every earlier job of its line. A worker delivers its job only when no
// earlier one is unfinished, and that rule alone keeps the order. All else in order.go keeps waiting cheap:
//
//   - If only a few jobs are ahead and all of them are running, the worker waits a moment for its turn.
//   - Otherwise it snoozes its job for a year, and parks the rest of the line in the same state, so that none of it is fetched.
//   - When a job has been finished or snoozed, the front of its line is released if the first job is parked. That runs after the
//     change has committed, so of two servers that race, the later one sees both changes.
//   - A sweep releases any line that was missed because a server died.
//
// A worker must leave its own job's state to River, except to complete it. River records a worker's result up to 250 ms after
// it returns, on whatever run of the job is then in progress.
package events
