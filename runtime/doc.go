// Package runtime serves a compiled schema as an [net/http.Handler]. It needs only the artifact, schema.compiled.json, and a
// PostgreSQL database. It needs neither the compiler nor your project's source.
//
// # Serving a schema
//
// Pass [New] the content of the artifact, which you can embed with go:embed, and a pgx pool. You still own the pool, and
// close it yourself.
//
//	handler, err := runtime.New(artifact, pool, runtime.Options{})
//	if err != nil {
//		return err
//	}
//	defer handler.Close()
//	return http.ListenAndServe("127.0.0.1:8080", handler)
//
// The handler serves /graphql, /health and /readiness. [Options].Routes changes those paths. To mount the handler under a
// prefix, wrap it in http.StripPrefix.
//
// # Authenticating callers
//
// The section [auth] of fraiseql.toml says how tokens are verified, and is compiled into the artifact. Each request runs with
// its caller's PostgreSQL role and claims, so your row-level security policies apply. To take the caller from a cookie or a
// middleware instead, or to change what the token says, set Options.Caller; see [Caller]. To pass your own values to the
// other callbacks, set Options.Context.
//
// # Running Go code in a request
//
// Options.BeforeMutation and Options.AfterMutation run inside each mutation's transaction, and can refuse it. [Resolvers] has
// the fields that you write in Go. In both, [Tx] returns the request's transaction and [CallerOf] returns its caller.
//
// # Running an operation without HTTP
//
// [Handler.Execute] runs an operation under the same rules and limits, as a [Caller] that you choose. It can run inside your
// own transaction.
//
//	res := handler.Execute(ctx, runtime.Request{Query: `{ posts { title } }`, Tx: tx})
//
// # Handling errors
//
// Every [Error] has a stable code. PostgreSQL's own messages go to the log and not to the client, because they can contain
// values from rows. Options.ErrorDetails sends chosen parts of them, and Options.FormatError can change any error before it
// is sent. A panic in one of your callbacks is logged, and the client gets INTERNAL_ERROR.
//
// # Limits and cancellation
//
// The section [limits] of fraiseql.toml limits bodies, documents, cost, rows, time and rate, and is compiled into the
// artifact too. When a request's context ends, its statement is canceled in the database. A mutation is then rolled back,
// unless its COMMIT has been sent.
//
// What the server holds at once is limited by options, such as Options.MaxInFlightBytes, and a request that does not fit gets
// status 503. The handler does not see connections, so limit those with [LimitConnections].
//
// # Handling events
//
// If the artifact declares events, the handler delivers them in the background. Those without a webhook go to your code: make a
// handler for each with [OnEvent], and list it in [Delivery]. [Event.Step] runs a mutation that must take effect only once.
// [EventQueue] lists events, and retries those that have failed.
//
// # Subscriptions and the cache
//
// If the artifact enables subscriptions, the handler serves them over WebSocket and server-sent events. If it enables the
// cache, the handler keeps the results of queries. With either, the handler follows the database's changes in the background
// until you call [Handler.Close].
//
// # REST and gRPC
//
// If the artifact enables REST, the handler serves it under /rest/v1, and [OpenAPI] returns its description. If the artifact
// enables gRPC, mount the handler at the root of a server that speaks HTTP/2. [Proto] returns the .proto file for clients.
//
// # Logs, metrics and traces
//
// Every log line for a request carries the request's id, which [RequestID] returns to your callbacks. Each operation is
// logged at the level Debug. Options.Metrics turns on Prometheus metrics, and Options.TracerProvider turns on OpenTelemetry
// spans.
//
// # Shutting down
//
// Call [Handler.Drain], so that readiness fails, and give your load balancer time to notice. Then shut the server down. That
// waits for open subscriptions, so have it close the handler:
//
//	server.RegisterOnShutdown(handler.Close)
//
// # Generating clients, and testing
//
// [Handler.SDL] and [Introspect] return the schema in the two forms that client tools read. Package client runs typed calls from
// Go, and package fraiseqltest serves your project with your [Options] on a database of its own for each test.
//
// # When the database changes
//
// While it serves, the handler checks the database's catalog once a second. If a view or a function has come to bypass
// row-level security, the handler refuses to read it. If a change means that change capture could miss a write, the handler
// stops relying on it for the cache and for cascades. To check that a whole artifact still matches a database, run
// `fraiseql validate`, or call compiler.Verify.
package runtime
