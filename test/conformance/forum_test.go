package conformance_test

import (
	"math/rand/v2"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// forum holds the data that both implementations serve. It is also the root resolver of the reference.
type forum struct {
	posts    []*post
	users    []*user
	outcomes []*outcome
}

const rowsPerSource = 12 // more than 9, so that sorting ids as text would give another order

var (
	statuses = []string{"DRAFT", "LIVE", "CLOSED"}
	words    = []string{"", "ant", "Bee", "cat", "null", "it's", `a "b" \ c`, "two\nlines", "é 😀", "<&>", "{1,2}"}
	numbers  = []int32{-2147483648, -1, 0, 2, 9, 10, 2147483647}
)

type dice struct{ *rand.Rand }

func (d dice) chance(percent int) bool { return d.IntN(100) < percent }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

func upTo[T any](d dice, n int, item func() T) []T {
	out := []T{}
	for range d.IntN(n + 1) {
		out = append(out, item())
	}
	return out
}

// A filler generates stored values, some of which are faulty.
type filler struct {
	dice
	faults int // percent
}

func newForum(d dice) *forum {
	f := &forum{}
	for id := 1; id <= rowsPerSource; id++ {
		fill := filler{d, pick(d, 0, 10, 25)}
		f.posts, f.users = append(f.posts, fill.post(id)), append(f.users, fill.user(id, 3))
	}
	for range 3 {
		f.outcomes = append(f.outcomes, filler{d, 20}.successes(pick(d, f.posts...))...)
	}
	f.outcomes = append(f.outcomes, failures()...)
	return f
}

func (f *forum) store(t *testing.T, g *gatewaytest.Gateway) {
	t.Helper()
	var responses []any
	for _, o := range f.outcomes {
		responses = append(responses, o.response)
	}
	g.Exec(t, "TRUNCATE tb_post, tb_user, tb_outcome")
	// Insert in reverse, so that the rows' physical order differs from the order of their ids.
	const each = " FROM jsonb_array_elements($1) WITH ORDINALITY e(item, n)"
	for sql, rows := range map[string]any{
		"INSERT INTO tb_post SELECT item" + each + " ORDER BY n DESC":                                              f.posts,
		"INSERT INTO tb_user SELECT u.*" + each + ", jsonb_populate_record(NULL::tb_user, item) u ORDER BY n DESC": f.users,
		"INSERT INTO tb_outcome SELECT n - 1, jsonb_populate_record(NULL::mutation_response, item)" + each:         responses,
	} {
		if _, err := g.Pool.Exec(t.Context(), sql, marshal(rows)); err != nil {
			t.Fatal(err)
		}
	}
}

// must fills a non-null field. misfits are JSON values of the wrong type, which a fault may use. A field that is
// filtered on gets none, because they would make the statement fail.
func must[T any](f filler, value T, misfits ...string) cell[T] {
	if f.chance(f.faults) {
		return cell[T]{raw: pick(f.dice, append(misfits, "", "null")...)}
	}
	return cell[T]{value: &value}
}

// may is like must, for a nullable field.
func may[T any](f filler, value T, misfits ...string) cell[T] {
	if f.chance(20) {
		return cell[T]{raw: pick(f.dice, "", "null")}
	}
	return must(f, value, misfits...)
}

func orNil[T any](d dice, percent int, value *T) *T {
	if d.chance(percent) {
		return nil
	}
	return value
}

func (f filler) post(id int) *post {
	label := func() string {
		if f.chance(f.faults) {
			return "UNDECLARED"
		}
		return pick(f.dice, statuses...)
	}
	line := func() []*int32 {
		return upTo(f.dice, 2, func() *int32 { return orNil(f.dice, 30, new(pick(f.dice, numbers...))) })
	}
	return &post{
		Key:             id,
		StoredTitle:     must(f, pick(f.dice, words...)),
		StoredVoteCount: may(f, pick(f.dice, numbers...)),
		StoredStatus:    may(f, pick(f.dice, statuses...)),
		StoredScore:     may(f, pick(f.dice, 0, -1.5, 3, 0.125), `"high"`, "[]"),
		StoredLabels:    may(f, upTo(f.dice, 3, label), `"LIVE"`, "{}"),
		StoredHistory:   must(f, upTo(f.dice, 3, func() *string { return orNil(f.dice, 20, new(label())) }), "1"),
		StoredGrid:      may(f, upTo(f.dice, 2, line), "true"),
		StoredAuthor:    must(f, *f.user(100+id, 2), `"someone"`, "[]"),
		StoredEditor:    may(f, *f.user(200+id, 2), "7", "[{}]"),
		StoredComments:  may(f, upTo(f.dice, 3, func() *comment { return orNil(f.dice, f.faults, f.comment(2)) }), "{}"),
	}
}

func (f filler) user(id, depth int) *user {
	u := &user{
		Key:            id,
		StoredFullName: must(f, pick(f.dice, words...)),
		StoredAge:      may(f, pick(f.dice, numbers...)),
		StoredStatus:   may(f, pick(f.dice, statuses...)),
		StoredActive:   may(f, f.chance(50)),
	}
	if depth > 0 {
		u.StoredPinned = may(f, *f.comment(depth - 1), `"text"`, "[]")
	}
	return u
}

func (f filler) comment(depth int) *comment {
	c := &comment{
		StoredBody:    must(f, pick(f.dice, words...), "{}", `["a"]`),
		StoredFlagged: may(f, f.chance(50), `"yes"`, "{}"),
		StoredReplies: cell[[]*comment]{value: &[]*comment{}},
	}
	if depth > 0 {
		c.StoredAuthor = may(f, *f.user(300+depth, depth-1), "false")
		c.StoredParent = may(f, *f.comment(depth - 1), "0")
		c.StoredReplies = must(f, upTo(f.dice, 2, func() *comment { return orNil(f.dice, 20, f.comment(depth-1)) }), `""`)
	}
	return c
}

// successes returns three outcomes: one whose entity is read from the view, one that returns its own entity, and a noop.
func (f filler) successes(stored *post) []*outcome {
	own, read, brought := f.post(50), f.cascade(), f.cascade()
	return []*outcome{{
		success:  &success{Status: "updated", Changed: true, EntityID: new(stored.ID()), Post: stored, Entity: stored, UpdatedFields: []string{"voteCount"}, Cascade: read},
		response: map[string]any{"status": "updated", "entity_id": stored.ID(), "updated_fields": []string{"vote_count"}, "cascade": read},
	}, {
		success:  &success{Status: "created", Message: new("Made 😀"), Changed: true, Post: own, Entity: own, Metadata: new(scalar(`{"a_b":[1,null]}`)), Cascade: brought},
		response: map[string]any{"status": "created", "message": "Made 😀", "entity": own, "metadata": scalar(`{"a_b":[1,null]}`), "cascade": brought},
	}, {
		success:  &success{Status: "noop"},
		response: map[string]any{"status": "noop"},
	}}
}

// cascade generates only valid entities, because the server drops a faulty entity where plain GraphQL would report an
// error.
func (f filler) cascade() *cascade {
	f.faults = 0
	const moment = scalar(`"2025-01-15T10:30:00Z"`)
	return &cascade{
		Updated: []entry{
			{Typename: "Post", ID: "60", Operation: "CREATED", Entity: &cascadeNode{f.post(60)}},
			{Typename: "User", ID: "61", Operation: "UPDATED", Entity: &cascadeNode{f.user(61, 2)}},
		},
		Deleted: upTo(f.dice, 2, func() entry {
			return entry{"User", "62", "DELETED", orNil(f.dice, 50, &cascadeNode{f.user(62, 1)}), orNil(f.dice, 50, new(moment))}
		}),
		Invalidations: upTo(f.dice, 2, func() invalidation {
			return pick(f.dice, invalidation{new("posts"), "REFETCH", "EXACT", new(scalar(`{"limit":2}`)), &[]string{"title"}, nil}, invalidation{nil, "INVALIDATE", "ALL", nil, nil, new("Post.comments")})
		}),
		Metadata: cascadeMetadata{Timestamp: moment, AffectedCount: 4, Depth: 2, TransactionID: new("77")},
	}
}

func failures() []*outcome {
	const metadata = scalar(`{"errors":[{"code":"blank","field":"title"},{"message":"No"}]}`)
	return []*outcome{{
		failure: &failure{Status: "failed:validation", Message: new("Bad"), Code: "VALIDATION_ERROR", HTTPStatus: 422, Metadata: new(metadata),
			Errors: []fieldError{{Field: new("title"), Code: new("blank")}, {Message: new("No")}}},
		response: map[string]any{"status": "failed:validation", "message": "Bad", "metadata": metadata},
	}, {
		failure:  &failure{Status: "not_found:post", Code: "NOT_FOUND", HTTPStatus: 404},
		response: map[string]any{"status": "not_found:post"},
	}}
}
