package conformance_test

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	graphql "github.com/graph-gophers/graphql-go"
)

// A cell is a stored value. It marshals to what the database holds, and its methods return what a resolver should. The
// zero cell is a missing key.
type cell[T any] struct {
	value *T
	raw   string // what is stored when there is no value: null, or JSON of the wrong type
}

var errData = errors.New("the stored value does not fit the field")

func (c cell[T]) MarshalJSON() ([]byte, error) {
	if c.value == nil {
		return []byte(c.raw), nil
	}
	return json.Marshal(c.value)
}

func (c cell[T]) nullable() (*T, error) {
	if c.value == nil && c.raw != "" && c.raw != "null" {
		return nil, errData
	}
	return c.value, nil
}

func (c cell[T]) required() (value T, err error) {
	if c.value == nil {
		return value, errData
	}
	return *c.value, nil
}

// plain returns the value for filtering and sorting, or nil.
func (c cell[T]) plain() any {
	if c.value == nil {
		return nil
	}
	return *c.value
}

type post struct {
	Key             int              `json:"id"`
	StoredTitle     cell[string]     `json:"title,omitzero"`
	StoredVoteCount cell[int32]      `json:"vote_count,omitzero"`
	StoredStatus    cell[string]     `json:"status,omitzero"`
	StoredScore     cell[float64]    `json:"score,omitzero"`
	StoredLabels    cell[[]string]   `json:"labels,omitzero"`
	StoredHistory   cell[[]*string]  `json:"history,omitzero"`
	StoredGrid      cell[[][]*int32] `json:"grid,omitzero"`
	StoredAuthor    cell[user]       `json:"author,omitzero"`
	StoredEditor    cell[user]       `json:"editor,omitzero"`
	StoredComments  cell[[]*comment] `json:"comments,omitzero"`
}

func (p *post) ID() graphql.ID                 { return graphql.ID(strconv.Itoa(p.Key)) }
func (p *post) Title() (string, error)         { return p.StoredTitle.required() }
func (p *post) VoteCount() (*int32, error)     { return p.StoredVoteCount.nullable() }
func (p *post) Status() (*string, error)       { return p.StoredStatus.nullable() }
func (p *post) Score() (*float64, error)       { return p.StoredScore.nullable() }
func (p *post) Labels() (*[]string, error)     { return p.StoredLabels.nullable() }
func (p *post) History() ([]*string, error)    { return p.StoredHistory.required() }
func (p *post) Grid() (*[][]*int32, error)     { return p.StoredGrid.nullable() }
func (p *post) Author() (*user, error)         { return p.StoredAuthor.nullable() } // graph-gophers reports a nil as an error.
func (p *post) Editor() (*user, error)         { return p.StoredEditor.nullable() }
func (p *post) Comments() (*[]*comment, error) { return p.StoredComments.nullable() }

func (p *post) NodeID() graphql.ID { return nodeID("Post", p.Key) }
func (u *user) NodeID() graphql.ID { return nodeID("User", u.Key) }

func nodeID(typename string, id int) graphql.ID {
	return graphql.ID(base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "[%q, %d]", typename, id)))
}

func (p *post) columns() map[string]any {
	return map[string]any{"id": p.Key, "title": p.StoredTitle.plain(), "voteCount": p.StoredVoteCount.plain(), "status": p.StoredStatus.plain()}
}

type comment struct {
	StoredBody    cell[string]     `json:"body,omitzero"`
	StoredFlagged cell[bool]       `json:"flagged,omitzero"`
	StoredAuthor  cell[user]       `json:"author,omitzero"`
	StoredParent  cell[comment]    `json:"parent,omitzero"`
	StoredReplies cell[[]*comment] `json:"replies,omitzero"`
}

func (c *comment) Body() (string, error)        { return c.StoredBody.required() }
func (c *comment) Flagged() (*bool, error)      { return c.StoredFlagged.nullable() }
func (c *comment) Author() (*user, error)       { return c.StoredAuthor.nullable() }
func (c *comment) Parent() (*comment, error)    { return c.StoredParent.nullable() }
func (c *comment) Replies() ([]*comment, error) { return c.StoredReplies.required() }

type user struct {
	Key            int           `json:"id"`
	StoredFullName cell[string]  `json:"full_name,omitzero"`
	StoredAge      cell[int32]   `json:"age,omitzero"`
	StoredStatus   cell[string]  `json:"status,omitzero"`
	StoredActive   cell[bool]    `json:"active,omitzero"`
	StoredPinned   cell[comment] `json:"pinned,omitzero"`
}

func (u *user) ID() graphql.ID            { return graphql.ID(strconv.Itoa(u.Key)) }
func (u *user) FullName() (string, error) { return u.StoredFullName.required() }
func (u *user) Age() (*int32, error)      { return u.StoredAge.nullable() }
func (u *user) Status() (*string, error)  { return u.StoredStatus.nullable() }
func (u *user) Active() (*bool, error)    { return u.StoredActive.nullable() }
func (u *user) Pinned() (*comment, error) { return u.StoredPinned.nullable() }

func (u *user) columns() map[string]any {
	return map[string]any{
		"id": u.Key, "fullName": u.StoredFullName.plain(), "age": u.StoredAge.plain(), "status": u.StoredStatus.plain(), "active": u.StoredActive.plain(),
	}
}
