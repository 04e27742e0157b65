package plan

import (
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const (
	// introspectionDepth is the depth limit under __schema and __type. Standard clients nest ofType much more deeply than
	// queries for data are allowed to go.
	introspectionDepth = 128

	// workPerToken sets the budget for validating a document. Validation walks a fragment again for each definition that
	// spreads it. It also compares every pair of fields with the same response key, and every pair of fragments spread in
	// the same selection set, and repeats that for each enclosing fragment. The measurer counts these steps in advance.
	workPerToken = 15
)

// A measurement is the size of an operation after its fragments are spread, and how it uses its variables.
type measurement struct {
	selections int
	aliases    int
	conditions map[string]bool // the variables of @skip and @include
	uses       map[string]int  // how often each variable is used in arguments
}

// A measurer walks a document that has not been validated yet. It stops at the first limit that the document exceeds.
type measurer struct {
	measurement
	limits          artifact.Limits
	noIntrospection bool
	isSubgraph      bool
	fragments       map[string]*ast.FragmentDefinition
	spreading       map[string]bool // the fragments being walked; a cycle is skipped here, and validation reports it
	budget          int             // the validation work that the rest of the document may cause
	err             *request.Error
}

// A responseKey holds the fields and fragment spreads that are merged at one path of the response.
type responseKey struct {
	fields  map[*ast.Field]bool
	spreads map[string]bool
	inner   map[string]*responseKey
}

func newResponseKey() *responseKey {
	return &responseKey{map[*ast.Field]bool{}, map[string]bool{}, map[string]*responseKey{}}
}

// A position is the place of a selection set in the response.
type position struct {
	key             *responseKey
	depth, maxDepth int
	passes          int // how often validation visits it: once, plus once for each enclosing fragment
}

// measure returns the measurement of each operation, or an error if the document is too large to validate or run.
func measure(doc *ast.QueryDocument, policy *artifact.Policy) (map[*ast.OperationDefinition]measurement, *request.Error) {
	limits := policy.Limits
	m := &measurer{limits: limits, noIntrospection: policy.Requests.NoIntrospection, isSubgraph: policy.Federation != nil,
		fragments: map[string]*ast.FragmentDefinition{}, spreading: map[string]bool{}, budget: workPerToken * maxTokens(limits)}
	for _, f := range doc.Fragments {
		if m.fragments[f.Name] == nil {
			m.fragments[f.Name] = f
		}
	}
	definition := func(selections ast.SelectionSet, maxDepth int) measurement {
		m.measurement = measurement{conditions: map[string]bool{}, uses: map[string]int{}}
		m.set(selections, position{key: newResponseKey(), maxDepth: maxDepth, passes: 1})
		return m.measurement
	}
	measurements := map[*ast.OperationDefinition]measurement{}
	for _, op := range doc.Operations {
		measurements[op] = definition(op.SelectionSet, limits.MaxDepth)
	}
	for _, f := range doc.Fragments {
		definition(f.SelectionSet, max(limits.MaxDepth, introspectionDepth)) // its real depth is checked where it is spread
	}
	return measurements, m.err
}

// require records an error unless ok is true, or there already is an error.
func (m *measurer) require(ok bool, at *ast.Position, format string, args ...any) {
	if !ok && m.err == nil {
		m.err = request.Errorf(request.CodeLimitExceeded, format, args...).At(at)
	}
}

func (m *measurer) set(selections ast.SelectionSet, at position) {
	for _, selection := range selections {
		m.selections++
		m.budget -= at.passes
		pos := selection.GetPosition()
		limit := m.limits.MaxSelections
		m.require(m.selections <= limit, pos, "the document has more than %d selections once its fragments are spread", limit)
		m.require(m.budget >= 0, pos, "the document is too costly to validate; repeat fewer fields, and send fewer operations and fragments")
		if m.err != nil {
			return
		}
		switch node := selection.(type) {
		case *ast.Field:
			m.field(node, at)
		case *ast.InlineFragment:
			m.directives(node.Directives)
			m.fragment(node.SelectionSet, at)
		case *ast.FragmentSpread:
			m.directives(node.Directives)
			if f := m.fragments[node.Name]; f != nil && !m.spreading[f.Name] {
				m.budget -= at.passes * len(at.key.spreads)
				at.key.spreads[f.Name] = true
				m.spreading[f.Name] = true
				m.directives(f.Directives)
				m.fragment(f.SelectionSet, at)
				m.spreading[f.Name] = false
			}
		}
	}
}

func (m *measurer) fragment(selections ast.SelectionSet, at position) {
	at.passes++
	m.set(selections, at)
}

func (m *measurer) field(f *ast.Field, at position) {
	key := at.key.inner[f.Alias]
	if key == nil {
		key = newResponseKey()
		at.key.inner[f.Alias] = key
	}
	if f.Alias != f.Name {
		m.aliases++
		limit := m.limits.MaxAliases
		m.require(limit == 0 || m.aliases <= limit, f.Position, "the document has more than %d aliases once its fragments are spread", limit)
	}
	before := m.budget
	for _, arg := range f.Arguments {
		m.value(arg.Value)
	}
	argumentWork := before - m.budget
	m.budget -= at.passes * len(key.fields) * (1 + argumentWork) // comparing two fields also compares their arguments
	key.fields[f] = true
	m.directives(f.Directives)

	at.key = key
	at.depth++
	if f.Name == "__schema" || f.Name == "__type" || m.isSubgraph && f.Name == artifact.ServiceQuery && at.depth == 1 {
		at.maxDepth = introspectionDepth
		if m.noIntrospection && m.err == nil {
			m.err = request.Errorf(request.CodeValidationFailed, "introspection is switched off").At(f.Position)
		}
	}
	m.require(at.depth <= at.maxDepth, f.Position, "the operation is more than %d fields deep", at.maxDepth)
	if m.err == nil {
		m.set(f.SelectionSet, at)
	}
}

func (m *measurer) directives(list ast.DirectiveList) {
	for _, d := range list {
		m.budget--
		for _, arg := range d.Arguments {
			m.value(arg.Value)
			if arg.Value.Kind == ast.Variable {
				m.conditions[arg.Value.Raw] = true
			}
		}
	}
}

func (m *measurer) value(v *ast.Value) {
	const bytesPerUnit = 64
	m.budget -= 1 + len(v.Raw)/bytesPerUnit
	if v.Kind == ast.Variable {
		m.uses[v.Raw]++
	}
	for _, child := range v.Children {
		m.value(child.Value)
	}
}

// checkVariables refuses null as the condition of @skip or @include. It also refuses a large value that is used so often
// that a small request would become a huge statement.
func (m *measurement) checkVariables(vars input.Object, limits artifact.Limits) *request.Error {
	const growth = 8
	expanded := 0
	for _, v := range vars {
		if v.Value == nil && m.conditions[v.Name] {
			return request.Errorf(request.CodeBadInput, "$%s: the condition of @skip or @include cannot be null", v.Name)
		}
		if uses := m.uses[v.Name]; uses > growth {
			expanded += uses * len(input.Marshal(v.Value))
		}
	}
	if expanded > growth*limits.MaxBodyBytes {
		return request.Errorf(request.CodeLimitExceeded, "the variables come to more than %d bytes when counted once for each use", growth*limits.MaxBodyBytes)
	}
	return nil
}

// maxTokens returns the limit on the tokens of a document. The limit on its bytes is not enough, because some validation
// rules take quadratic time.
func maxTokens(limits artifact.Limits) int { return max(20_000, 10*limits.MaxSelections) }
