package rules

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A compiler holds the state of one call of Compile.
type compiler struct {
	artifact.Index
	inputs   map[string]*object // for the inputs that have rules at any depth
	set      *Set
	problems []Problem
}

// A site is the place where a rule is written.
type site struct {
	*compiler
	*Value
	field    *artifact.Field
	siblings []*artifact.Field
}

// A mistake is what is wrong with a rule. Its reason completes a sentence whose subject is the rule.
type mistake struct{ reason, fix string }

func (c *compiler) members(owner string, fields []*artifact.Field) (all []member) {
	for _, f := range fields {
		switch {
		case f.Type == "" || f.Validate == "" && c.inputs[f.Type.Named()] == nil:
		case f.Inject != "":
			c.unenforceable(f, owner, "it comes from a claim, and not from the client", "remove the rules, and check the claim in the function")
		default:
			c.set.fields[f] = c.value(f.Type)
			site{c, c.set.fields[f], f, fields}.addTag(owner)
			all = append(all, member{f.Name, c.set.fields[f]})
		}
	}
	return all
}

func (c *compiler) unenforceable(f *artifact.Field, owner, why, fix string) {
	message := fmt.Sprintf("the rules of %s.%s cannot be enforced, because %s", owner, f.Name, why)
	c.problems = append(c.problems, Problem{Field: f, Message: message, Fix: fix, Unenforceable: true})
}

// value returns the Value of a type, with no clauses yet.
func (c *compiler) value(t artifact.TypeRef) *Value {
	name := t.Named()
	switch {
	case t.IsList():
		return &Value{Type: t, Kind: List, Items: c.value(t.Elem())}
	case c.Inputs[name] != nil:
		return &Value{Type: t, Kind: Input, fields: c.inputs[name]}
	case c.Enums[name] != nil:
		return &Value{Type: t, Kind: Enum}
	}
	return &Value{Type: t, Kind: kindOfScalar(name)}
}

// addTag adds the clauses of the field's tag to its Value, and those after a dive to the Value of its items.
func (s site) addTag(owner string) {
	if s.field.Validate == "" || s.field.Validate == "-" && s.Inputs[s.Type.Named()] == nil {
		return
	}
	report := func(text string, m *mistake) {
		message := fmt.Sprintf("the rule %q of %s.%s %s", text, owner, s.field.Name, m.reason)
		s.problems = append(s.problems, Problem{Field: s.field, Message: message, Fix: m.fix})
	}
	var skipsNull, skipsZero, inChoices bool
	whole := s.Value
	for text := range strings.SplitSeq(s.field.Validate, ",") {
		switch text {
		case "dive":
			if s.Kind != List {
				report(text, s.unsuited(List))
				return
			}
			s.Value, skipsNull, skipsZero = s.Items, false, false
		case "omitnil", "omitempty", "omitzero":
			// A nullable value is a pointer to the library, which is empty only if it is nil. So is a list.
			skipsNull = true
			skipsZero = skipsZero || text == "omitzero" || text == "omitempty" && s.Type.NonNull() && s.Kind != List
		default:
			clause, bad := s.clause(text)
			if bad != nil && inChoices && !strings.ContainsAny(text, "=:") {
				bad = &mistake{bad.reason, "if it is one more value, put spaces between the values, as in oneof=a b; otherwise " + bad.fix}
			}
			if bad != nil {
				report(text, bad)
				continue
			}
			// A list of one value is most likely one whose values have commas between them.
			last := clause.Rules[len(clause.Rules)-1]
			inChoices = (last.Name == "oneof" || last.Name == "noneof") && len(words(last.Param)) == 1
			clause.SkipsZero = skipsZero && s.Kind&hasZero != 0
			if i := slices.IndexFunc(s.Clauses, func(other Clause) bool { return clause.contradicts(other, s.Kind) }); i >= 0 {
				other := s.Clauses[i].Rules[0]
				report(text, &mistake{"contradicts " + other.Name + "=" + other.Param + ", so no value can satisfy both", "correct one of the two limits"})
			}
			clause.ChecksNull = clause.ChecksNull && !skipsNull
			if s.Value != whole && slices.ContainsFunc(clause.Rules, func(r *Rule) bool { return r.usesFields }) {
				whole.itemsUseFields = true
			}
			if clause.Message != "" {
				s.Clauses = append(s.Clauses, clause)
			}
		}
	}
}

// clause compiles a rule, or several with | between them. The clause has no message if no value could break it.
func (s site) clause(text string) (Clause, *mistake) {
	clause := Clause{ChecksNull: true}
	var codes, messages []string
	for alternative := range strings.SplitSeq(text, "|") {
		r, bad := s.rule(alternative)
		if bad != nil {
			return clause, bad
		}
		clause.Rules = append(clause.Rules, r)
		clause.ChecksNull = clause.ChecksNull && r.checksNull
		codes, messages = append(codes, r.Name), append(messages, r.message)
	}
	if !slices.Contains(messages, "") {
		clause.Code, clause.Message = strings.Join(codes, "|"), strings.Join(messages, ", or ")
	}
	return clause, nil
}

func (s site) rule(text string) (*Rule, *mistake) {
	name, param, hasParam := strings.Cut(text, "=")
	def, known := definitions()[name]
	switch {
	case name == "":
		return nil, &mistake{"has no name", "remove the extra comma or bar; inside a parameter, write 0x2C for a comma and 0x7C for a bar"}
	case !known:
		return nil, unknownRule(name)
	case s.Kind&def.kinds == 0:
		return nil, s.unsuited(def.kinds)
	case def.param == noParam && hasParam:
		return nil, &mistake{"takes no parameter", "write only " + name}
	case def.param == needsParam && param == "":
		return nil, &mistake{"needs a parameter", "write it after " + name + "="}
	}
	r := &Rule{Name: name, Param: unescape(param), usesFields: def.fieldEvery > 0 && name != "unique"}
	if def.says != "" {
		r.message, r.test = strings.Replace(def.says, "%s", r.Param, 1), s.libraryTest(text)
	}
	if def.prepare == nil {
		return r, nil
	}
	return r, def.prepare(s, r)
}

func unknownRule(name string) *mistake {
	for _, group := range unsupported {
		if slices.Contains(strings.Fields(group.names), name) {
			return &group.mistake
		}
	}
	known := slices.AppendSeq([]string{"dive", "omitempty", "omitnil", "omitzero"}, maps.Keys(definitions()))
	slices.Sort(known)
	if rule, param, hasColon := strings.Cut(name, ":"); hasColon && slices.Contains(known, rule) {
		return &mistake{"has a colon before its parameter", "write " + rule + "=" + strings.TrimSpace(param)}
	}
	near := names.Nearest(strings.TrimSpace(name), known)
	switch near {
	case "":
		return &mistake{"is unknown", "use a rule of go-playground/validator, or check the value in the function"}
	case name:
		return &mistake{"uses " + name + " as a rule", "write " + name + " alone between commas"}
	}
	return &mistake{"is unknown", "did you mean " + near + "? Write a tag in lower case, with no spaces around its commas"}
}

// unsuited returns the mistake of a rule that is only for other kinds of value.
func (s site) unsuited(kinds Kind) *mistake {
	m := &mistake{"does not suit the type " + string(s.Type), "use it only on " + kinds.String()}
	if s.Kind == List && s.Items.Kind&kinds != 0 {
		m.fix = "put dive before it, to check each item"
	}
	return m
}

// A reference is another field that a rule reads.
type reference struct {
	site // of that field
	name string
	path []string
}

// reference finds one of fields by its name, or a field inside one by a path such as address.country.
func (s site) reference(fields []*artifact.Field, name string) (reference, *mistake) {
	ref := reference{site: s, name: name, path: strings.Split(name, ".")}
	for _, part := range ref.path {
		i := slices.IndexFunc(fields, func(f *artifact.Field) bool { return f.Name == part })
		if i < 0 {
			suggestion := input.Suggest(part, fields, func(f *artifact.Field) string { return f.Name })
			return ref, &mistake{"names the field " + name + ", which does not exist", "name a field of the same input, or an argument of the same operation" + suggestion}
		}
		ref.field = fields[i]
		if ref.field.Inject != "" {
			return ref, &mistake{"names " + name + ", which comes from a claim", "compare the two in the function"}
		}
		fields = nil
		if t := s.Inputs[ref.field.Type.Named()]; t != nil && !ref.field.Type.IsList() {
			fields = t.Fields
		}
	}
	if ref.field == s.field && len(ref.path) == 1 {
		return ref, &mistake{"names its own field", "name another field"}
	}
	ref.Value = s.value(ref.field.Type)
	return ref, nil
}

// in returns the value of the field in an object, or nil if it is absent.
func (r reference) in(v any) any {
	for _, name := range r.path {
		o, _ := v.(input.Object)
		v, _ = o.Get(name)
	}
	return v
}

// native is like in, but converts the value with [Kind.native].
func (r reference) native(v any) any {
	v = r.in(v)
	if v == nil {
		return nil
	}
	return r.Kind.native(v)
}
