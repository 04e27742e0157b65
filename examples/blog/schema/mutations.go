package schema

import (
	"github.com/google/uuid"

	"github.com/fraiseql-go/fraiseql/decl"
)

// CreateUser registers a user. Each email address can be used once.
type CreateUser struct {
	decl.Mutation[User] `fraiseql:",operation=create"`

	Input CreateUserInput
}

// CreateUserInput is a new user.
type CreateUserInput struct {
	Name  string  `validate:"notblank,max=100"`
	Email string  `validate:"email,max=254"`
	Bio   *string `validate:"max=1000"`
}

// CreatePost publishes a post.
type CreatePost struct {
	decl.Mutation[Post] `fraiseql:"fn_create_post,operation=create"`

	Input CreatePostInput
}

// CreatePostInput is a new post.
type CreatePostInput struct {
	AuthorID uuid.UUID
	Title    string `validate:"notblank,max=200"`
	Content  string `validate:"notblank"`
	Summary  *string
	Topic    Topic `fraiseql:",default=GENERAL"`
}

// UpdatePost changes some fields of a post.
type UpdatePost struct {
	decl.Mutation[Post] `fraiseql:",operation=update"`

	ID    uuid.UUID
	Input UpdatePostInput
}

// UpdatePostInput holds the fields to change. One that is left out keeps its value.
type UpdatePostInput struct {
	Title   *string `validate:"notblank,max=200"`
	Content *string `validate:"notblank"`
	// Null removes the summary.
	Summary *string
	Topic   *Topic
}

// DeletePost removes a post and its comments.
type DeletePost struct {
	decl.Mutation[Post] `fraiseql:",operation=delete"`

	ID uuid.UUID
}

// CreateComment replies to a post.
type CreateComment struct {
	decl.Mutation[Comment] `fraiseql:",operation=create"`

	PostID   uuid.UUID
	AuthorID uuid.UUID
	Content  string `validate:"notblank"`
}
