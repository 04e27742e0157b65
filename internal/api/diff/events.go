package diff

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// events compares the events, whose clients are the webhooks and handlers that receive them.
func (d *differ) events() {
	for name, e := range match(d.old.Events, d.new.Events, func(e *artifact.Event) string { return e.Name }) {
		path := "events." + name
		switch {
		case e.new == nil:
			d.add(Breaking, "EVENT_REMOVED", path, "is no longer sent")
		case e.old == nil:
			d.add(Safe, "EVENT_ADDED", path, "is new")
		default:
			d.event(path, e.old, e.new)
		}
	}
}

func (d *differ) event(path string, was, is *artifact.Event) {
	if was.Type != is.Type || !slices.Equal(was.Mutations, is.Mutations) || !slices.Equal(was.Operations, is.Operations) || !slices.Equal(was.Fields, is.Fields) {
		d.add(Dangerous, "EVENT_CHANGED", path, "follows other writes")
	}
	switch {
	case was.Webhook != is.Webhook:
		d.add(Dangerous, "WEBHOOK_CHANGED", path, "has another destination, which also gets the events that are queued")
	case slices.Equal(was.Secrets, is.Secrets):
	case len(without(was.Secrets, is.Secrets)) > 0:
		d.add(Dangerous, "WEBHOOK_CHANGED", path, "is no longer signed with one of its secrets")
	default:
		d.add(Safe, "WEBHOOK_CHANGED", path, "is also signed with another secret")
	}

	before, after := d.old.payload(was), d.new.payload(is)
	for member := range union(before, after) {
		old, now := before[member], after[member]
		switch {
		case old == now:
		case old == payloadMember{}:
			d.add(Safe, "PAYLOAD_CHANGED", path, "has the new member %s", member)
		case now == payloadMember{}:
			d.add(Breaking, "PAYLOAD_CHANGED", path, "no longer has the member %s", member)
		case old.typ != now.typ && old.typ != now.typ.Nullable():
			d.add(Breaking, "PAYLOAD_CHANGED", path, "has %s as %s instead of %s", member, now.typ, old.typ)
		case old.field != now.field:
			d.add(Dangerous, "PAYLOAD_CHANGED", path, "reads %s from another field, or with another limit", member)
		}
	}
}

// A payloadMember is the type of one member of a payload, and the field with its arguments that the member is read from.
type payloadMember struct {
	typ   artifact.TypeRef
	field string
}

// payload returns the members of an event's payload at every depth, by their paths.
func (v version) payload(e *artifact.Event) map[string]payloadMember {
	members := map[string]payloadMember{}
	var add func(prefix string, t *artifact.Type, set ast.SelectionSet)
	add = func(prefix string, t *artifact.Type, set ast.SelectionSet) {
		for _, selection := range set {
			f, ok := selection.(*ast.Field)
			if !ok || t == nil { // the compiler writes no such artifact
				continue
			}
			member := payloadMember{typ: "String!", field: f.Name} // as for __typename
			if declared := t.Field(f.Name); declared != nil {
				member.typ = declared.Type
			} else if rel := t.Relationship(f.Name); rel != nil {
				member.typ = rel.Type
			}
			for _, arg := range f.Arguments {
				member.field += " " + arg.Value.String()
			}
			members[prefix+f.Alias] = member
			add(prefix+f.Alias+".", v.index.Types[member.typ.Named()], f.SelectionSet)
		}
	}
	doc, err := parser.ParseQuery(&ast.Source{Input: e.Select})
	if err == nil && len(doc.Operations) > 0 {
		add("", v.index.Types[e.Type], doc.Operations[0].SelectionSet)
	}
	return members
}
