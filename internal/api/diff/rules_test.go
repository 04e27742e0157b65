package diff_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestATightenedRuleIsBreakingAndALoosenedOneIsSafe(t *testing.T) {
	t.Parallel()
	schema := func(tag string, more ...*artifact.Field) *artifact.Schema {
		fields := append([]*artifact.Field{{Name: "name", Type: "String", Validate: tag}}, more...)
		return &artifact.Schema{Inputs: []*artifact.Type{{Name: "Form", Fields: fields}}, Mutations: []*artifact.Operation{{Name: "save", Args: fields}}}
	}
	const tightened = "breaking VALIDATION_TIGHTENED Form.name; breaking VALIDATION_TIGHTENED Mutation.save(name:)"
	const loosened = "safe VALIDATION_LOOSENED Form.name; safe VALIDATION_LOOSENED Mutation.save(name:)"
	bothWays(t, schema(""), schema("email"), tightened, loosened)
	bothWays(t, schema("email,max=254"), schema("max=100,email"), tightened, loosened)
	bothWays(t, schema("min=1,max=5"), schema("min=2,max=9"), tightened, tightened)
	bothWays(t, schema("min=1"), schema("gt=0"), "", "")

	// The rules of a new field matter only if they refuse a request that leaves it out.
	bothWays(t, schema(""), schema("", &artifact.Field{Name: "note", Type: "String", Validate: "max=9"}), "", "")
	bothWays(t, schema(""), schema("", &artifact.Field{Name: "note", Type: "String", Validate: "required_with=name"}),
		"breaking VALIDATION_TIGHTENED Form.note; breaking VALIDATION_TIGHTENED Mutation.save(note:)", "")
}

func TestRemovingSecretIsDangerous(t *testing.T) {
	t.Parallel()
	schema := func(secret bool) *artifact.Schema {
		return &artifact.Schema{Mutations: []*artifact.Operation{{Name: "login", Args: []*artifact.Field{{Name: "word", Type: "String", Secret: secret}}}}}
	}
	bothWays(t, schema(true), schema(false), "dangerous SECRET_REMOVED Mutation.login(word:)", "safe SECRET_ADDED Mutation.login(word:)")
}
