// Package decl lets you declare a GraphQL schema with Go structs. It provides marker types to embed in those structs, and
// types for the scalars that Go lacks. The compiler reads your structs from source and never runs your code.
//
// # Types
//
// A struct that embeds [View] declares a type that clients can query. Its exported fields become GraphQL fields, which are
// non-null unless they are pointers. Doc comments become descriptions.
//
//	// Post is a published article.
//	type Post struct {
//		decl.View `fraiseql:"v_post"`
//
//		ID        uuid.UUID
//		Summary   *string
//		Author    User
//		CreatedAt time.Time `fraiseql:"publishedAt,key=created_at"`
//	}
//
// A struct that is only used by other declarations, as a nested object or an input, needs no marker. A string type that
// has constants becomes an enum.
//
// With the option "projection", fraiseql keeps the view's rows in a table, and reads that instead.
//
//	decl.View `fraiseql:"v_post,projection" projection_indexes:"created_at DESC"`
//
// # Relationships
//
// A field with the option "on" is read by joining another type's view, rather than from this type's JSON. The option names
// a field or column of this type, then a colon, then the field or column of the other type that must equal it.
//
//	Editor   *User     `fraiseql:",on=editorId:id"`
//	Comments []Comment `fraiseql:",on=pk_post:fk_post"`
//
// # Mutations and queries
//
// A struct that embeds [Mutation] or [Query] declares a call to a PostgreSQL function. Its fields are the arguments.
//
//	type CreatePost struct {
//		decl.Mutation[Post] `fraiseql:"fn_create_post,operation=create,cascade=auto"`
//
//		Input CreatePostInput
//	}
//
// Go names an embedded field after its type. If an argument needs that name, write the marker as a blank field instead:
//
//	type SearchPosts struct {
//		_ decl.Query[SearchResult] `fraiseql:"fn_search_posts"`
//
//		Query string
//	}
//
// A query that only finds rows by their fields needs no function. Embed [Lookup] for that.
//
// A struct that embeds [Union] declares a union of its fields' types, which a query or mutation can return.
//
//	type LoginResult struct {
//		decl.Union
//
//		Success *LoginSuccess
//		Error   *LoginError
//	}
//
// # Typed errors
//
// A struct that embeds [Error] declares a failure with fields of its own. A mutation lists those that its function returns.
//
//	type OutOfStock struct {
//		decl.Error `fraiseql:"conflict:out_of_stock"`
//
//		SKU       string
//		Available int
//	}
//
//	type PlaceOrder struct {
//		decl.Mutation[Order] `fraiseql:"fn_place_order,errors=OutOfStock+CardDeclined"`
//	}
//
// # Events
//
// A struct that embeds [Event] declares a message that is sent after a write has committed. Its fields select the payload.
//
//	type PostPublished struct {
//		decl.Event[Post] `fraiseql:",mutations=publishPost,webhook=${HOOK_URL},secret=${HOOK_SECRET}"`
//
//		ID     uuid.UUID
//		Author struct{ Email string }
//	}
//
// # Scalars
//
// Use Go's own strings, numbers and bool for String, Int, Float and Boolean. An int64 is a BigInt, a time.Time is a
// DateTime, a uuid.UUID is an ID, and a json.RawMessage is JSON. For the other scalars, use [ID], [UUID], [Decimal],
// [Date], [Time], [Geometry], [Geography] and [Raster].
//
// # Field tags
//
// A field's tag starts with its GraphQL name, which you can leave empty to use the Go name in camelCase. Options follow,
// separated by commas: key, type, on, default, param, matches, inject, roles, secret and accept. The tag "-" leaves the
// field out of the schema. docs/reference/declarations.md describes each option.
//
// An argument or a field of an input may also have a validate tag, with the rules of go-playground/validator. The server
// enforces them before it calls the function. docs/guides/validation.md has an example.
//
//	Email string `validate:"email,max=254"`
package decl

import "encoding/json"

// View marks a type whose rows come from a view, table or materialized view. Its tag names that relation; the default for
// a struct BlogPost is v_blog_post. The tag's options are name, by_id, list, aggregate, connection, roles, bypass_rls,
// accept and projection. A projection's indexes and policy have struct tag keys of their own, projection_indexes and
// projection_policy.
type View struct{}

// Union marks a result that can be one of several object types. The struct has one field for each member, and a result is
// matched against the members in that order. The tag's options are name and accept.
type Union struct{}

// Error marks a typed error: a failure of a mutation that has the fields of MutationError, and the struct's own. Those are
// read from the metadata of the function's response. The tag is the failure's status; the default for a struct OutOfStock
// is failed:out_of_stock. The tag's options are name and accept.
type Error struct{}

// Mutation marks a call to a function that writes. T is the type of the function's result. If the function returns
// mutation_response, T is the type of the entity in that response.
//
// The tag names the function; the default for a struct CreatePost is fn_create_post. To choose one overload, write its
// signature. The tag's options are name, roles, bypass_rls, accept, errors, operation, cascade and on_failure.
type Mutation[T any] struct{}

// Query marks a read-only call to a function whose result is T. The tag names the function, as it does for [Mutation].
// The tag's options are name, roles, bypass_rls and accept.
type Query[T any] struct{}

// Lookup marks a query that needs no function. It reads the rows of a type's view in which fields equal the arguments. T is that
// type, a pointer to it, or a slice of it.
//
//	type UsersOf struct {
//		decl.Lookup[[]User]
//
//		OrgID decl.ID
//	}
//
// An argument matches the field or column of its own name, or the one in its option matches. The tag names the query, and its
// options are roles, list_args, where_input and accept.
type Lookup[T any] struct{}

// Event marks an event whose payload is read from T. The struct's fields name the fields of T to select, unless the struct tag
// has a key select with a selection in GraphQL.
//
// The tag names the event; the default for a struct PostPublished is postPublished. The event follows the mutations in the option
// mutations or, without that, every change to a T. The tag's other options are operations, fields, webhook and secret. Each but
// webhook takes a list, separated by +.
type Event[T any] struct{}

// ID is GraphQL's ID. Use it for an identifier that is not a UUID; a uuid.UUID field is already an ID.
type ID string

// UUID is the scalar UUID. Use it for a UUID that GraphQL clients should not treat as an object's identity.
type UUID string

// Decimal is an exact number of any size. Responses give it as a string.
type Decimal string

// Date is a calendar date such as 2025-01-15.
type Date string

// Time is a time of day such as 10:30:00.
type Time string

// Geometry is a PostGIS geometry, as GeoJSON.
type Geometry struct{ json.RawMessage }

// Geography is a PostGIS geography, as GeoJSON.
type Geography struct{ json.RawMessage }

// Raster is a PostGIS raster, as hexadecimal well-known binary.
type Raster string
