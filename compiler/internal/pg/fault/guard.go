package fault

import (
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// guards is what protects a statement from its faults.
type guards struct {
	caught string // the conditions that handlers around it catch, sorted and with spaces between them
	// ifExists is set if it may run only when what it names exists, and ifAllowed if it may run only for some roles.
	ifExists, ifAllowed bool
}

func (w *walker) guards() guards {
	return guards{w.caught, w.conditional && w.asked.ifExists, w.conditional && w.asked.ifAllowed}
}

// within returns the guards of a statement in a function that is called under some others.
func (g guards) within(outer guards) guards {
	return guards{union(g.caught, strings.Fields(outer.caught)), g.ifExists || outer.ifExists, g.ifAllowed || outer.ifAllowed}
}

func union(caught string, more []string) string {
	all := append(strings.Fields(caught), more...)
	slices.Sort(all)
	return strings.Join(slices.Compact(all), " ")
}

// withHandlers adds the conditions of a block's handlers. OTHERS does not count if its handler raises an exception in turn.
func withHandlers(caught string, handlers []*body.Handler) string {
	for _, h := range handlers {
		raises := slices.ContainsFunc(h.Body, func(s body.Statement) bool {
			raise, ok := s.(*body.Raise)
			return ok && raise.Ends()
		})
		if !raises || !slices.Contains(h.Conditions, "others") {
			caught = union(caught, h.Conditions)
		}
	}
	return caught
}

// expects reports whether a handler names an SQLSTATE or its class.
func (g guards) expects(state string) bool {
	if state == "" {
		return false
	}
	class := state[:2] + "000"
	return slices.ContainsFunc(strings.Fields(g.caught), func(condition string) bool {
		name := strings.ReplaceAll(condition, "_", "")
		return name == state || name == class || strings.EqualFold(name, pgerrcode.Name(state)) || strings.EqualFold(name, pgerrcode.Name(class))
	})
}

// catchesAll reports whether a handler catches OTHERS.
func (g guards) catchesAll() bool { return slices.Contains(strings.Fields(g.caught), "others") }

// noteLookups records that a statement looks in the catalog. Later branches may then depend on what exists.
func (w *walker) noteLookups(uses *reach.Uses) {
	for _, access := range uses.Accesses {
		w.asked.ifExists = w.asked.ifExists || catalog.IsSystemSchema(access.Relation.Schema)
	}
	for _, call := range uses.Calls {
		name := body.NameOf(call.Funcname).Name
		w.asked.ifExists = w.asked.ifExists || strings.HasPrefix(name, "to_reg")
		w.asked.ifAllowed = w.asked.ifAllowed || asksPrivilege.MatchString(name)
	}
}

var asksPrivilege = regexp.MustCompile(`^(has_\w+_privilege|pg_has_role)$`)

// noteCondition records what an undecided condition depends on. Any of its parts may be nil.
func (w *walker) noteCondition(parts []*body.SQL) {
	for _, sql := range parts {
		if sql == nil {
			continue
		}
		for _, token := range sqlscript.Tokenize(sql.Text) {
			w.asked.ifExists = w.asked.ifExists || strings.HasPrefix(token.Text, "server_version")
			w.asked.ifAllowed = w.asked.ifAllowed || token.Is("current_user", "current_role", "session_user") || token.Text == "role" && token.Kind == sqlscript.String ||
				token.Kind == sqlscript.Word && strings.HasPrefix(token.Text, "tg_") && token.Text != "tg_op"
		}
	}
}
