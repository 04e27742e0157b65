package diff_test

import (
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/environ"
)

func TestEventChangesAreClassified(t *testing.T) {
	t.Parallel()
	schema := func(change func(*artifact.Event)) *artifact.Schema {
		e := &artifact.Event{Name: "sold", Type: "Item", Mutations: []string{"sell"}, Select: "{ x: name parts { name } }", Webhook: "${URL}", Secrets: []environ.Template{"${A}"}}
		change(e)
		item := &artifact.Type{Name: "Item",
			Fields:        []*artifact.Field{{Name: "name", Type: "String!"}, {Name: "title", Type: "String!"}, {Name: "note", Type: "String"}},
			Relationships: []*artifact.Relationship{{Name: "parts", Type: "[Item!]!"}}}
		return &artifact.Schema{Types: []*artifact.Type{item}, Events: []*artifact.Event{e}}
	}
	selecting := func(text string) func(*artifact.Event) { return func(e *artifact.Event) { e.Select = text } }
	for name, c := range map[string]struct {
		change        func(*artifact.Event)
		forward, back string
	}{
		"name": {func(e *artifact.Event) { e.Name = "bought" },
			"breaking EVENT_REMOVED @; safe EVENT_ADDED events.bought", "breaking EVENT_REMOVED events.bought; safe EVENT_ADDED @"},
		"mutations": {func(e *artifact.Event) { e.Mutations = []string{"give"} }, "dangerous EVENT_CHANGED @", "dangerous EVENT_CHANGED @"},
		"webhook":   {func(e *artifact.Event) { e.Webhook = "" }, "dangerous WEBHOOK_CHANGED @", "dangerous WEBHOOK_CHANGED @"},
		"secrets":   {func(e *artifact.Event) { e.Secrets = append(e.Secrets, "${B}") }, "safe WEBHOOK_CHANGED @", "dangerous WEBHOOK_CHANGED @"},
		"layout":    {selecting("{parts{name},x:name}"), "", ""},
		"member":    {selecting("{ x: name parts { name note } }"), "safe PAYLOAD_CHANGED @", "breaking PAYLOAD_CHANGED @"},
		"field":     {selecting("{ x: title parts { name } }"), "dangerous PAYLOAD_CHANGED @", "dangerous PAYLOAD_CHANGED @"},
		"nullable":  {selecting("{ x: note parts { name } }"), "breaking PAYLOAD_CHANGED @", "dangerous PAYLOAD_CHANGED @"},
		"limit":     {selecting("{ x: name parts(limit: 1) { name } }"), "dangerous PAYLOAD_CHANGED @", "dangerous PAYLOAD_CHANGED @"},
	} {
		t.Run(name, func(t *testing.T) {
			path := strings.NewReplacer("@", "events.sold")
			bothWays(t, schema(func(*artifact.Event) {}), schema(c.change), path.Replace(c.forward), path.Replace(c.back))
		})
	}
}
