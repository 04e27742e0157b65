package importdecl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// An omission is a member that is no rule of access and is not carried over.
type omission struct {
	severity diag.Severity // a warning if clients or operators would notice, and otherwise a note
	advice   string
}

const derived = "the compiler works out what each view reads and each mutation changes"

// omittedOptions are the omissions among the members of declarations.
var omittedOptions = map[string]omission{
	"additional_views":        {diag.Note, derived},
	"invalidates_views":       {diag.Note, derived},
	"invalidates_fact_tables": {diag.Note, derived},
	"subscribable_tables":     {diag.Note, derived},
	"sql_projection_hint":     {diag.Note, "only the selected fields are read in any case"},
	"metadata":                {diag.Note, "nothing here reads it"},
	"relay_cursor_column":     {diag.Note, "a cursor holds the sort keys and the id"},
	"relay_cursor_type":       {diag.Note, "a cursor holds the sort keys and the id"},
	"cache_ttl_seconds":       {diag.Note, "[cache] caches every query until its data changes"},
	"read_routing":            {diag.Note, "[database] replicas sends queries to replicas"},
	"changelog":               {diag.Warning, "record changes with [events] or [audit]"},
	"changelog_pre_image":     {diag.Warning, "record changes with [events] or [audit]"},
	"subscribable_pre_image":  {diag.Warning, "record changes with [events] or [audit]"},
	"implements":              {diag.Warning, "there are no interfaces, so write fragments on the type itself"},
	"count":                   {diag.Warning, "give the type an aggregate query with the option aggregate, if every caller may count its rows"},
	"rest_stream":             {diag.Warning, "REST serves lists as JSON only"},
	"hierarchy":               {diag.Warning, "declare a query that calls a function to search the tree"},
	"vector_config":           {diag.Warning, "declare a query that calls a function to search by distance"},
	"vector":                  {diag.Warning, "declare a query that calls a function to search by distance"},
}

// understands reports whether each member of a declaration is one of read, or an omission. It reports the omissions, or else that
// the declaration is left out.
func (im *importer) understands(n *node, what string, read ...string) bool {
	checkSynonyms(n, what)
	for _, member := range n.Entries() {
		if !slices.Contains(read, member.Key) && omittedOptions[member.Key] == (omission{}) {
			im.withhold(member, what, "its member %q is unknown, and could be a rule of access", member.Key).
				Fix("if it is not one, remove it and import again").Suggest(member.Key, read)
			return false
		}
	}
	for _, member := range n.Entries() {
		if !slices.Contains(read, member.Key) {
			im.omit(member, member.Key+" of "+what, omittedOptions[member.Key])
		}
	}
	return true
}

// omit reports that a member is not carried over, unless it has no effect.
func (im *importer) omit(n *node, what string, o omission) {
	if isSet(n) {
		im.Findings.Add(o.severity, n.Pos, diag.NotImported, "%s is not carried over", what).Fix("%s", o.advice)
	}
}

// leaveOut reports a declaration that has no equivalent.
func (im *importer) leaveOut(at *node, what, why string, args ...any) *diag.Finding {
	return im.Findings.Warn(at.Pos, diag.NotImported, "%s is left out: %s", what, fmt.Sprintf(why, args...))
}

// withhold reports a declaration that is left out because of a rule of access.
func (im *importer) withhold(at *node, what, why string, args ...any) *diag.Finding {
	return im.Findings.Warn(at.Pos, diag.AccessRule, "%s is left out: %s", what, fmt.Sprintf(why, args...))
}

// change reports something that is carried over in a form that clients may notice.
func (im *importer) change(at *node, format string, args ...any) *diag.Finding {
	return im.Findings.Warn(at.Pos, diag.ImportedAs, format, args...)
}

// isSet reports whether a value has any effect: it is not absent, false, empty or a table that is switched off.
func isSet(n *node) bool {
	if n == nil {
		return false
	}
	switch value := n.Value.(type) {
	case []any:
		return len(value) > 0
	case map[string]any:
		return len(n.Entries()) > 0 && value["enabled"] != false
	}
	return n.Value != false && n.Value != ""
}

// children returns the declarations in a list, as JSON has them, or in a table by name, as TOML has them.
func children(n *node) []*node {
	if n.IsTable() {
		return n.Entries()
	}
	return items(n)
}

// items returns the items of a list of declarations. It reports and skips those that are null.
func items(list *node) (all []*node) {
	for _, n := range list.Items() {
		if n.Value == nil {
			n.Bad("an item of %s is null", n.Path).Fix("remove it")
			continue
		}
		all = append(all, n)
	}
	return all
}

// nameOf returns the name of a declaration. It reports an error and returns "" if that is no GraphQL name.
func nameOf(n *node) string {
	name := n.Get("name").Text(n.Key)
	if !names.Valid(name) {
		n.Bad("%q in %s is not a GraphQL name", name, n.Path).Fix("give it a name of ASCII letters, digits and _")
		return ""
	}
	return name
}

// dedent removes the indentation that a Python docstring keeps.
func dedent(text string) string {
	lines := strings.Split(strings.TrimSpace(strings.ReplaceAll(text, "\r", "")), "\n")
	indent := len(text)
	for _, line := range lines[1:] {
		if rest := strings.TrimLeft(line, " "); rest != "" {
			indent = min(indent, len(line)-len(rest))
		}
	}
	for i := 1; i < len(lines); i++ {
		lines[i] = lines[i][min(indent, len(lines[i])):]
	}
	return strings.Join(lines, "\n")
}
