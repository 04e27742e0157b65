package plan

import (
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const (
	// introspectionDepth is allowed under __schema and __type, where standard clients nest ofType far deeper than data goes.
	introspectionDepth = 128

	// Validation walks a fragment again for each definition that reaches it. It also compares every two fields of one
	// response key and every two fragments spread side by side, again for each fragment around them. Its work is counted
	// beforehand, in those comparisons.
	workPerToken = 15
)

// A survey is how large an operation is with its fragments spread, and what it does with its variables.
type survey struct {
	selections int
	aliases    int
	conditions map[string]bool // the variables of @skip and @include
	uses       map[string]int  // how often each variable is used in arguments
}

// A surveyor walks a document that is not yet validated, and stops at the first limit that it passes.
type surveyor struct {
	survey
	limits    artifact.Limits
	secret    bool // introspection is off
	fragments map[string]*ast.FragmentDefinition
	open      map[string]bool // the fragments being spread; validation reports a cycle
	work      int             // what is left, for the whole document
	err       *request.Error
}

// A responseKey is the fields that are merged at one path of the response.
type responseKey struct {
	fields  map[*ast.Field]bool
	spreads map[string]bool
	inner   map[string]*responseKey
}

func newResponseKey() *responseKey {
	return &responseKey{map[*ast.Field]bool{}, map[string]bool{}, map[string]*responseKey{}}
}

// A position is where in the response a selection set is.
type position struct {
	key             *responseKey
	depth, maxDepth int
	passes          int // one, and one more for each fragment around it
}

// measure returns the survey of each operation, or refuses a document that is too large to validate or run.
func measure(doc *ast.QueryDocument, policy *artifact.Policy) (map[*ast.OperationDefinition]survey, *request.Error) {
	limits := policy.Limits
	s := &surveyor{limits: limits, secret: policy.Requests.NoIntrospection,
		fragments: map[string]*ast.FragmentDefinition{}, open: map[string]bool{}, work: workPerToken * maxTokens(limits)}
	for _, f := range doc.Fragments {
		if s.fragments[f.Name] == nil {
			s.fragments[f.Name] = f
		}
	}
	definition := func(selections ast.SelectionSet, maxDepth int) survey {
		s.survey = survey{conditions: map[string]bool{}, uses: map[string]int{}}
		s.set(selections, position{key: newResponseKey(), maxDepth: maxDepth, passes: 1})
		return s.survey
	}
	surveys := map[*ast.OperationDefinition]survey{}
	for _, op := range doc.Operations {
		surveys[op] = definition(op.SelectionSet, limits.MaxDepth)
	}
	for _, f := range doc.Fragments {
		definition(f.SelectionSet, max(limits.MaxDepth, introspectionDepth)) // its real depth is where it is spread
	}
	return surveys, s.err
}

func (s *surveyor) require(ok bool, at *ast.Position, format string, args ...any) bool {
	if !ok && s.err == nil {
		s.err = request.Errorf(request.CodeLimitExceeded, format, args...).At(at)
	}
	return s.err == nil
}

func (s *surveyor) set(selections ast.SelectionSet, at position) {
	for _, selection := range selections {
		s.selections++
		s.work -= at.passes
		pos := selection.GetPosition()
		if !s.require(s.selections <= s.limits.MaxSelections, pos, "the document has more than %d selections once its fragments are spread", s.limits.MaxSelections) ||
			!s.require(s.work >= 0, pos, "the document is too costly to validate; repeat fewer fields, and send fewer operations and fragments") {
			return
		}
		switch node := selection.(type) {
		case *ast.Field:
			s.field(node, at)
		case *ast.InlineFragment:
			s.directives(node.Directives)
			s.fragment(node.SelectionSet, at)
		case *ast.FragmentSpread:
			s.directives(node.Directives)
			if f := s.fragments[node.Name]; f != nil && !s.open[f.Name] {
				s.work -= at.passes * len(at.key.spreads)
				at.key.spreads[f.Name], s.open[f.Name] = true, true
				s.directives(f.Directives)
				s.fragment(f.SelectionSet, at)
				s.open[f.Name] = false
			}
		}
	}
}

func (s *surveyor) fragment(selections ast.SelectionSet, at position) {
	at.passes++
	s.set(selections, at)
}

func (s *surveyor) field(f *ast.Field, at position) {
	key := at.key.inner[f.Alias]
	if key == nil {
		key = newResponseKey()
		at.key.inner[f.Alias] = key
	}
	if f.Alias != f.Name {
		s.aliases++
		most := s.limits.MaxAliases
		s.require(most == 0 || s.aliases <= most, f.Position, "the document has more than %d aliases once its fragments are spread", most)
	}
	before := s.work
	for _, arg := range f.Arguments {
		s.value(arg.Value)
	}
	s.work -= at.passes * len(key.fields) * (1 + before - s.work) // a comparison takes in the arguments
	key.fields[f] = true
	s.directives(f.Directives)

	at.key, at.depth = key, at.depth+1
	if f.Name == "__schema" || f.Name == "__type" {
		at.maxDepth = introspectionDepth
		if s.secret && s.err == nil {
			s.err = request.Errorf(request.CodeValidationFailed, "introspection is switched off").At(f.Position)
		}
	}
	if s.require(at.depth <= at.maxDepth, f.Position, "the operation is more than %d fields deep", at.maxDepth) {
		s.set(f.SelectionSet, at)
	}
}

func (s *surveyor) directives(list ast.DirectiveList) {
	for _, d := range list {
		s.work--
		for _, arg := range d.Arguments {
			s.value(arg.Value)
			if arg.Value.Kind == ast.Variable {
				s.conditions[arg.Value.Raw] = true
			}
		}
	}
}

func (s *surveyor) value(v *ast.Value) {
	const bytesPerUnit = 64
	s.work -= 1 + len(v.Raw)/bytesPerUnit
	if v.Kind == ast.Variable {
		s.uses[v.Raw]++
	}
	for _, child := range v.Children {
		s.value(child.Value)
	}
}

// admit refuses variables that the operation cannot use: null as a condition, or a large value used so often that a
// small request would become a huge statement.
func (s *survey) admit(vars input.Object, limits artifact.Limits) *request.Error {
	const growth = 8
	expanded := 0
	for _, v := range vars {
		if v.Value == nil && s.conditions[v.Name] {
			return request.Errorf(request.CodeBadInput, "$%s: the condition of @skip or @include cannot be null", v.Name)
		}
		if uses := s.uses[v.Name]; uses > growth {
			expanded += uses * len(input.Marshal(v.Value))
		}
	}
	if expanded > growth*limits.MaxBodyBytes {
		return request.Errorf(request.CodeLimitExceeded, "the variables come to more than %d bytes when counted once for each use", growth*limits.MaxBodyBytes)
	}
	return nil
}

// maxTokens bounds a document beside its bytes, since some rules of validation take quadratic time.
func maxTokens(limits artifact.Limits) int { return max(20_000, 10*limits.MaxSelections) }
