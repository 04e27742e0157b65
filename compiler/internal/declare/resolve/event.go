package resolve

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// checkEvents checks what each event follows and where it goes. An event whose type is wrong is left without one. Selections are
// checked later, against the sources.
func (r resolver) checkEvents() {
	slices.SortStableFunc(r.Events, func(a, b *artifact.Event) int { return cmp.Compare(a.Name, b.Name) })
	mutations := map[string]*artifact.Operation{}
	for _, op := range r.Mutations {
		mutations[op.Name] = op
	}
	for i, e := range r.Events {
		r.CheckName(e, e.Name)
		if i > 0 && r.Events[i-1].Name == e.Name {
			r.Error(e, diag.NameClash, "the event %s is declared twice; the first is at %s", e.Name, r.Pos(r.Events[i-1])).Fix("rename one of them")
		}
		r.checkDestination(e)

		var ok bool
		switch {
		case e.Type != "" && r.index.Types[e.Type] == nil:
			r.Error(&e.Type, diag.UnknownType, "the event %s has the type %s, which is not a declared object type", e.Name, e.Type).
				Fix("name a type that has a source").Suggest(e.Type, slices.Collect(maps.Keys(r.index.Types)))
		case len(e.Mutations) > 0:
			ok = r.checkMutationEvent(e, mutations)
		case e.Type == "" || e.Mutations != nil:
			r.Error(e, diag.BadEvent, "the event %s does not say what it follows", e.Name).Fix("list some mutations, or leave out mutations and name a type")
		default:
			ok = r.checkEntityEvent(e)
		}
		if !ok {
			e.Type = ""
		}
	}
}

// checkMutationEvent gives an event the type that its mutations return, and reports whether they agree on one.
func (r resolver) checkMutationEvent(e *artifact.Event, mutations map[string]*artifact.Operation) bool {
	if e.Operations != nil || e.Fields != nil {
		r.Error(e, diag.BadEvent, "the event %s follows mutations, so it cannot have operations or fields", e.Name).
			Fix("remove those, or remove mutations to follow the changes to a type")
	}
	e.Mutations = slices.Compact(slices.Sorted(slices.Values(e.Mutations)))
	for _, name := range e.Mutations {
		op := mutations[name]
		switch {
		case op == nil:
			r.Error(&e.Mutations, diag.BadEvent, "the event %s follows %s, which is not a declared mutation", e.Name, name).
				Fix("name a mutation that calls a function").Suggest(name, slices.Collect(maps.Keys(mutations)))
			return false
		case op.Returns == "": // which has been reported
			return false
		case op.Returns == "Boolean": // its entity_id may still name an entity
		case op.Returns.IsList() || r.index.Types[string(op.Returns)] == nil:
			r.Error(&e.Mutations, diag.BadEvent, "the event %s follows %s, which returns %s and not one object", e.Name, name, op.Returns).
				Fix("follow the changes to a type instead")
			return false
		case e.Type != "" && e.Type != string(op.Returns):
			r.Error(&e.Mutations, diag.BadEvent, "the event %s has the type %s, but %s returns %s", e.Name, e.Type, name, op.Returns).
				Fix("declare one event for each type")
			return false
		default:
			e.Type = string(op.Returns)
		}
	}
	if e.Type == "" {
		r.Error(e, diag.BadEvent, "the event %s has no type, since its mutations return Boolean", e.Name).Fix("set type to that of the entity which their entity_id names")
	}
	return e.Type != ""
}

// checkEntityEvent checks the operations and fields of an event, and reports whether its type has a source.
func (r resolver) checkEntityEvent(e *artifact.Event) bool {
	t := r.index.Types[e.Type]
	if t.Source == nil {
		r.Error(&e.Type, diag.BadEvent, "the event %s follows the changes to %s, which has no source", e.Name, t.Name).Fix("name a type that has a source, or list some mutations")
		return false
	}

	chosen := map[string]bool{}
	for _, operation := range e.Operations {
		chosen[r.Findings.OneOf(r.Pos(&e.Operations), "operations", operation, artifact.EventOperations...)] = true
	}
	if e.Operations != nil && len(e.Operations) == 0 || e.Fields != nil && len(e.Fields) == 0 {
		r.Error(e, diag.BadEvent, "the event %s has an empty list of operations or fields", e.Name).Fix("list some, or leave the option out to mean all")
	}
	e.Operations = slices.DeleteFunc(slices.Clone(artifact.EventOperations), func(operation string) bool { return len(chosen) > 0 && !chosen[operation] })
	if len(e.Fields) > 0 && !slices.Contains(e.Operations, "UPDATED") {
		r.Error(&e.Fields, diag.BadEvent, "the event %s has fields, which apply only to UPDATED", e.Name).Fix("add UPDATED to its operations, or remove fields")
	}

	known := t.FieldNames()
	for _, rel := range t.Relationships {
		if !rel.Type.IsList() {
			known = append(known, rel.Name)
		}
	}
	e.Fields = slices.Compact(slices.Sorted(slices.Values(e.Fields)))
	for _, name := range e.Fields {
		if !slices.Contains(known, name) {
			r.Error(&e.Fields, diag.BadEvent, "the event %s watches %s, which is not a field or a to-one relationship of %s", e.Name, name, t.Name).
				Fix("use one of: %s", strings.Join(known, ", ")).Suggest(name, known)
			return false
		}
	}
	return true
}

// checkDestination checks an event's webhook and secrets. No message has their text, which might be a secret itself.
func (r resolver) checkDestination(e *artifact.Event) {
	address, err := url.Parse(string(e.Webhook))
	isURL := err == nil && (address.Scheme == "http" || address.Scheme == "https") && address.Host != ""
	switch {
	case e.Webhook == "":
		if e.Secrets != nil {
			r.Error(&e.Secrets, diag.BadWebhook, "the event %s has a secret, but no webhook", e.Name).Fix("add webhook, or remove secret to leave the event to a Go handler")
		}
		return
	case e.Webhook.Malformed():
		r.Error(&e.Webhook, diag.BadWebhook, "the webhook of %s has a malformed reference to the environment", e.Name).Fix("write ${NAME} or ${NAME:-fallback}")
	case !e.Webhook.Refers() && !isURL:
		r.Error(&e.Webhook, diag.BadWebhook, "the webhook of %s is not an http or https URL", e.Name).Fix("write the whole URL, or a reference such as ${HOOK_URL}")
	case isURL && address.User != nil && !e.Webhook.Refers():
		r.Error(&e.Webhook, diag.BadWebhook, "the webhook of %s has credentials, which would be stored in the artifact", e.Name).Fix("write a reference such as ${HOOK_URL}")
	}
	if e.Secrets == nil {
		r.Error(&e.Webhook, diag.BadWebhook, "the webhook of %s has no secret to be signed with", e.Name).Fix("set secret to a reference such as ${HOOK_SECRET}")
	}
	for _, secret := range e.Secrets {
		if !secret.Opaque() {
			r.Error(&e.Secrets, diag.BadWebhook, "a secret of %s is not a reference to the environment, so it would be stored in the artifact", e.Name).
				Fix("write ${NAME}, with no fallback, and set that variable where the server runs")
		}
	}
}
