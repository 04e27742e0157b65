// Package schema declares the blog's GraphQL schema. The SQL behind it is in ../db.
package schema

import (
	"time"

	"github.com/google/uuid"

	"github.com/fraiseql-go/fraiseql/decl"
)

// User is someone who writes posts and comments.
type User struct {
	decl.View

	ID        uuid.UUID
	Name      string
	Email     string
	Bio       *string
	PostCount int
}

// Post is an article with its comments.
type Post struct {
	decl.View `fraiseql:"v_post,projection" projection_indexes:"created_at DESC, id; author_id"`

	ID       uuid.UUID
	Title    string
	Content  string
	Summary  *string
	Topic    Topic
	AuthorID uuid.UUID
	Author   User
	// Oldest first.
	Comments  []Comment
	CreatedAt time.Time
}

// Topic is what a post is about.
type Topic string

// The labels are those of the PostgreSQL enum.
const (
	General      Topic = "general"
	Databases    Topic = "databases"
	ReleaseNotes Topic = "release notes"
)

// Comment is a reply to a post.
type Comment struct {
	decl.View

	ID        uuid.UUID
	PostID    uuid.UUID
	Content   string
	Author    User
	CreatedAt time.Time
}
