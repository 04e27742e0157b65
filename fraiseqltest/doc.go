// Package fraiseqltest tests a fraiseql project with `go test`, on real PostgreSQL.
//
// # Starting a server
//
// [New] gives a test its own migrated database, and serves the project on it until the test ends. Tests can run in parallel, and
// need no TestMain.
//
//	func TestCreateTask(t *testing.T) {
//		t.Parallel()
//		server := fraiseqltest.New(t, nil)
//		server.Do(t, `mutation { createTask(title: "Test") { __typename } }`, nil, nil)
//	}
//
// The first call in a package starts a private PostgreSQL, migrates a template and compiles the project. Later calls only copy the
// template. Everything is removed when the test binary exits. To use a PostgreSQL that is already running, set
// FRAISEQL_TEST_DATABASE_URL. DATABASE_URL is never read.
//
// To serve your hooks, resolvers and event handlers, pass them in [Options].
//
// # Calling the API
//
// [Client.Do] runs an operation, decodes its data into a value of yours, and fails the test if the response has errors.
// [Client.Try] returns the errors instead. A [Server] is an anonymous client, and [Server.As] returns one with a role and claims. A
// client can also be passed to the functions that genqlient generates.
//
// To go through HTTP, use Server.URL and [Server.Token]. To set up or check rows in SQL, use Server.Pool.
//
// # Checking what a mutation changed
//
// Each [Result] has the mutation's cascade, and [Updated] decodes its entities of one type.
//
// # Waiting for events
//
// [NextEvent] waits for an event and decodes its payload, and [Server.Events] lists them all. No webhook is ever called, so the
// variables of webhooks need not be set.
package fraiseqltest
