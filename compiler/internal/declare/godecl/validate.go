package godecl

import (
	"cmp"
	"go/types"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/rules"
)

// ruleTags collects the validate tags of the structs that are read. One struct can be read both as an object type and as an
// input, so whether a tag is enforced is known only at the end.
type ruleTags struct {
	tags   map[*types.Var]string // by the field's origin, which the instances of a generic struct share
	fields map[*artifact.Field]*types.Var
	// leftOut holds the fields that are not in the schema at all. Their tags may be meant for the program's own use.
	leftOut map[*types.Var]bool
	// otherKeys holds the key under which a field with no validate tag seems to have rules.
	otherKeys map[*types.Var]string
}

func newRuleTags() ruleTags {
	return ruleTags{map[*types.Var]string{}, map[*artifact.Field]*types.Var{}, map[*types.Var]bool{}, map[*types.Var]string{}}
}

// meantAsRules matches a struct tag that has the key validate, even if it is malformed.
var meantAsRules = regexp.MustCompile(`(?i)(^|[\s",])validate\s*[:=]`)

// otherRuleKey matches a tag that has rules under a misspelling of validate, or under the key of another library.
var otherRuleKey = regexp.MustCompile(`(?i)(?:^|\s)(vali\w*|vaildate|binding):"[^"-]`)

// noteRules records the validate tag of a struct's field, if it has one.
func (r *reader) noteRules(v *types.Var, raw string) {
	text, ok := reflect.StructTag(raw).Lookup("validate")
	switch {
	case !ok && meantAsRules.MatchString(raw):
		r.Findings.Error(r.src.pos(v.Pos()), diag.BadTag, "the tag `%s` is malformed", raw).
			Fix(`write validate:"email,max=254": in lower case, with quotes, with a space before it and none around the colon`)
	case !ok && otherRuleKey.MatchString(raw):
		r.rules.otherKeys[v.Origin()] = otherRuleKey.FindStringSubmatch(raw)[1]
	case text != "":
		r.rules.tags[v.Origin()] = text
		r.rules.leftOut[v.Origin()] = !v.Exported() && !v.Embedded() || reflect.StructTag(raw).Get("fraiseql") == "-"
	}
}

// applyRules gives each argument and input field its rules, and reports the tags that are on neither.
func (r *reader) applyRules() {
	inputs, unused := r.Index().Inputs, maps.Clone(r.rules.tags)
	apply := func(fields []*artifact.Field) {
		for _, f := range fields {
			v := r.rules.fields[f]
			if v == nil {
				continue // it was declared in TOML
			}
			delete(unused, v.Origin())
			if key := r.rules.otherKeys[v.Origin()]; key != "" {
				r.Warn(f, diag.UnusedRule, "%s has a %s tag, which fraiseql does not enforce", v.Name(), key).
					Fix(`rename the tag to validate; if it is for another library, add validate:""`)
			}
			f.Validate = rules.Rename(r.rules.tags[v.Origin()], func(path string, inItems bool) string {
				if inItems {
					return r.graphQLPath(inputs, cmp.Or(inputs[f.Type.Named()], &artifact.Type{}).Fields, path)
				}
				return r.graphQLPath(inputs, fields, path)
			})
		}
	}
	for _, t := range r.Inputs {
		apply(t.Fields)
	}
	for _, op := range r.Signatures() {
		apply(op.Args)
	}

	for v, text := range unused {
		pos := r.src.pos(v.Pos())
		switch {
		case text == "-":
		case r.rules.leftOut[v]:
			r.Findings.Warn(pos, diag.UnusedRule, "%s is not in the schema, so its validate tag is not enforced", v.Name()).Fix("remove the tag, or put the field in the schema")
		default:
			r.Findings.Error(pos, diag.UnusedRule, "%s has a validate tag, but it is not an argument or a field of an input, so nothing would enforce it", v.Name()).
				Fix("move the tag to the argument or input field through which clients send the value")
		}
	}
}

// graphQLPath converts a path of Go names among fields, such as Address.PostCode, to GraphQL names. It keeps any part that
// is no Go name.
func (r *reader) graphQLPath(inputs map[string]*artifact.Type, fields []*artifact.Field, path string) string {
	parts := strings.Split(path, ".")
	for n, part := range parts {
		i := slices.IndexFunc(fields, func(f *artifact.Field) bool { return r.goNames[f] == part || f.Name == part })
		if i < 0 {
			break
		}
		parts[n] = fields[i].Name
		fields = cmp.Or(inputs[fields[i].Type.Named()], &artifact.Type{}).Fields
	}
	return strings.Join(parts, ".")
}
