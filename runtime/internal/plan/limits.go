package plan

import (
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
)

// introspectionDepth is allowed under __schema and __type, where standard clients nest ofType far deeper than data goes.
const introspectionDepth = 128

// An extent is the size of a selection set with its fragments spread.
type extent struct{ selections, depth int }

// A measurer works on a document that is not yet validated, in time linear in its text.
type measurer struct {
	limits    artifact.Limits
	fragments map[string]*ast.FragmentDefinition
	known     map[*ast.FragmentDefinition]extent
	written   int
	err       *gqlerr.Error
}

// measure refuses a document that is too deep, or has too many selections as written or once expanded.
func measure(doc *ast.QueryDocument, limits artifact.Limits) *gqlerr.Error {
	m := &measurer{limits: limits, fragments: map[string]*ast.FragmentDefinition{}, known: map[*ast.FragmentDefinition]extent{}}
	for _, f := range doc.Fragments {
		if m.fragments[f.Name] == nil {
			m.fragments[f.Name] = f
		}
	}
	for _, op := range doc.Operations {
		if depth := m.set(op.SelectionSet).depth; depth > limits.MaxDepth && m.err == nil {
			m.err = gqlerr.New(gqlerr.LimitExceeded, "the operation is %d fields deep, and the limit is %d", depth, limits.MaxDepth).At(op.Position)
		}
	}
	for _, f := range doc.Fragments {
		m.fragment(f)
	}
	return m.err
}

func (m *measurer) set(selections ast.SelectionSet) extent {
	var total extent
	for _, selection := range selections {
		var inner extent
		switch node := selection.(type) {
		case *ast.Field:
			inner = m.set(node.SelectionSet)
			if inner.depth++; (node.Name == "__schema" || node.Name == "__type") && inner.depth <= introspectionDepth {
				inner.depth = 1
			}
		case *ast.InlineFragment:
			inner = m.set(node.SelectionSet)
		case *ast.FragmentSpread:
			inner = m.fragment(m.fragments[node.Name])
		}
		m.written++
		total = extent{total.selections + 1 + inner.selections, max(total.depth, inner.depth)}
		if max(total.selections, m.written) > m.limits.MaxSelections {
			m.err = gqlerr.New(gqlerr.LimitExceeded, "the document has more than %d selections once its fragments are spread", m.limits.MaxSelections)
		}
		if m.err != nil {
			return extent{}
		}
	}
	return total
}

func (m *measurer) fragment(f *ast.FragmentDefinition) extent {
	if _, ok := m.known[f]; !ok && f != nil {
		m.known[f] = extent{} // ends a cycle, which validation then reports
		m.known[f] = m.set(f.SelectionSet)
	}
	return m.known[f]
}

// A survey is what a validated operation does with its variables, and how large it is.
type survey struct {
	selections int
	conditions map[string]bool // the variables of @skip and @include
	uses       map[string]int  // how often each variable is used in arguments
}

func surveyOf(op *ast.OperationDefinition) survey {
	s := survey{conditions: map[string]bool{}, uses: map[string]int{}}
	s.set(op.SelectionSet)
	return s
}

func (s *survey) set(selections ast.SelectionSet) {
	for _, selection := range selections {
		s.selections++
		switch node := selection.(type) {
		case *ast.Field:
			for _, arg := range node.Arguments {
				s.value(arg.Value)
			}
			s.directives(node.Directives)
			s.set(node.SelectionSet)
		case *ast.InlineFragment:
			s.directives(node.Directives)
			s.set(node.SelectionSet)
		case *ast.FragmentSpread:
			s.directives(node.Directives)
			s.set(node.Definition.SelectionSet)
		}
	}
}

func (s *survey) directives(list ast.DirectiveList) {
	for _, d := range list {
		if arg := d.Arguments.ForName("if"); arg != nil && arg.Value.Kind == ast.Variable {
			s.conditions[arg.Value.Raw] = true
		}
	}
}

func (s *survey) value(v *ast.Value) {
	if v.Kind == ast.Variable {
		s.uses[v.Raw]++
	}
	for _, child := range v.Children {
		s.value(child.Value)
	}
}

// admit refuses variables that the operation cannot use: null as a condition, or a large value used so often that a
// small request would become a huge statement.
func (s *survey) admit(vars input.Object, limits artifact.Limits) *gqlerr.Error {
	const growth = 8
	expanded := 0
	for _, v := range vars {
		if v.Value == nil && s.conditions[v.Name] {
			return gqlerr.New(gqlerr.BadInput, "$%s: the condition of @skip or @include cannot be null", v.Name)
		}
		if uses := s.uses[v.Name]; uses > growth {
			expanded += uses * len(input.Marshal(v.Value))
		}
	}
	if expanded > growth*limits.MaxBodyBytes {
		return gqlerr.New(gqlerr.LimitExceeded, "the variables come to more than %d bytes when counted once for each use", growth*limits.MaxBodyBytes)
	}
	return nil
}
