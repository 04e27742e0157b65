// Package decl holds the markers and scalars with which Go structs declare a GraphQL schema. The compiler reads the
// declarations from source and never runs them.
//
// # Types
//
// A struct that embeds [View] is a type that can be queried. Its exported fields are GraphQL fields, a pointer is
// nullable, and doc comments become descriptions.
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
// A struct that a declaration refers to needs no marker. A string type with constants is an enum.
//
// # Relationships
//
// A field with the option on is read from another type's source, and not from this one's JSON. It pairs a field or
// column of this type with one of the other.
//
//	Editor   *User     `fraiseql:",on=editorId:id"`
//	Comments []Comment `fraiseql:",on=pk_post:fk_post"`
//
// # Mutations and queries
//
// A struct that embeds [Mutation] or [Query] calls a function, and its fields are the arguments.
//
//	type CreatePost struct {
//		decl.Mutation[Post] `fraiseql:"fn_create_post,operation=create,cascade=auto"`
//
//		Input CreatePostInput
//	}
//
// Go calls an embedded field after its type. Where an argument needs that name, write the marker as a blank field:
//
//	type SearchPosts struct {
//		_ decl.Query[SearchResult] `fraiseql:"fn_search_posts"`
//
//		Query string
//	}
//
// A struct that embeds [Union] is a result that is one of its fields' types.
//
//	type LoginResult struct {
//		decl.Union
//
//		Success *LoginSuccess
//		Error   *LoginError
//	}
//
// # Scalars
//
// Go's strings, numbers and bool, time.Time, uuid.UUID and json.RawMessage need no help; an int64 is a BigInt. [ID],
// [UUID], [Decimal], [Date], [Time], [Geometry], [Geography] and [Raster] stand for the other scalars.
//
// # Field tags
//
// A field's tag is its GraphQL name, which may be empty, and then options: key, type, on, default, param, inject and
// roles. The tag "-" leaves the field out. docs/guides/declarations.md is the reference.
package decl

import "encoding/json"

// View marks a type whose rows come from a view, table or materialized view. Its tag names the relation, by default v_
// and the type's name in snake_case. The options are name, by_id, list, aggregate, connection, roles and bypass_rls.
type View struct{}

// Union marks the result of a function that gives one of several types. The struct's other fields are of those types, in
// the order in which they are tried. The only option is name.
type Union struct{}

// Mutation marks a call of a function that writes. T is the type of its result or, if it returns mutation_response, of
// the entity in that. The tag names the function, by default fn_ and the struct's name in snake_case; a signature picks
// one overload. The options are name, roles, bypass_rls, operation, cascade and on_failure.
type Mutation[T any] struct{}

// Query marks a read-only call of a function whose result is T. The tag names the function, as for [Mutation]. The
// options are name, roles and bypass_rls.
type Query[T any] struct{}

// ID is an identifier that is not a UUID. A uuid.UUID field is an ID as well.
type ID string

// UUID is a UUID that GraphQL clients should not take for an object's identity.
type UUID string

// Decimal is an exact number of any size, a string in responses.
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
